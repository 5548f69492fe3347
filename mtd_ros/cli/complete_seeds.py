"""The sources of seeds that `mtd complete` takes, alone or together."""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from mtd_ros import transforms
from mtd_ros.cli._first_release import serving_first_release
from mtd_ros.cli.complete_frame import FrameFiles
from mtd_ros.cli.options import _add_repeated
from mtd_ros.errors import InputError, NoSeedsError
from mtd_ros.files.clouds import read_cloud
from mtd_ros.files.depth import read_disparity, read_map
from mtd_ros.files.images import read_image
from mtd_ros.files.measurements import read_measurement
from mtd_ros.files.poses import read_pose
from mtd_ros.files.table import read_table
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.colmap import colmap_seeds
from mtd_ros.seeds.measurements import Measurement, Points, Radar
from mtd_ros.seeds.monocular import monocular_seeds
from mtd_ros.seeds.stereo import match_stereo, stereo_seeds
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.seeds.triangulation import PosedImage, seeds_from_views, triangulate
from mtd_ros.units import to_metres

_MATCH_COLUMNS = (("u", "v", "u2", "v2"), ("u1", "v1", "u2", "v2"), ("x1", "y1", "x2", "y2"))
_SOURCES = ("seeds", "right", "disparity", "view", "matches", "colmap", "radar", "metric_depth")

Found = Iterator[Measurement]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("seeds", "give one source or several")
    add = group.add_argument
    text = "a depth map (PNG, NPY), a cloud (BIN, PCD, PLY, NPY) or a CSV"
    _add_repeated(group, "--seeds", "FILE", text, type=Path)
    add("--rectify", action="store_true", help="the seeds are a range camera's dense, noisy depth")
    add("--right", type=Path, metavar="FILE", help="the right image of a rectified pair")
    add("--disparity", type=Path, metavar="FILE", help="a stereo matcher's confident disparity")
    add("--baseline", type=float, metavar="METRES", help="if the calibration lacks it")
    add("--max-disparity", type=int, metavar="PIXELS", help="default: a fifth of the width")
    add("--pose", metavar="POSE", help="this image's camera-to-world pose, or a file of it")
    for name, first, summary in (
        ("--view", "IMAGE", "a nearby view by the same camera"),
        ("--matches", "CSV", "u,v,u2,v2 matches into a view by the same camera"),
    ):
        _add_repeated(group, name, (first, "POSE"), f"{summary}, with its pose", nargs=2)
    add("--colmap", type=Path, metavar="DIR", help="a sparse model that holds the image")
    add("--colmap-scale", type=float, metavar="N", help="the model's units per metre")
    add("--radar", type=Path, metavar="FILE", help="a cloud of radar returns")
    add("--radar-extrinsics", metavar="POSE", help="default: as for any cloud")
    add("--metric-depth", type=Path, metavar="FILE", help="a monocular metric model's output")


@serving_first_release
def gather(files: FrameFiles) -> list[Measurement]:
    """What every source that was named has measured."""
    if not any(getattr(files.args, name) for name in _SOURCES):
        options = ", ".join(f"--{name.replace('_', '-')}" for name in _SOURCES)
        raise NoSeedsError(f"no seeds are given; use one of {options}")
    sources = (_files, _stereo, _views, _colmap, _monocular, _radar)
    return [measurement for source in sources for measurement in source(files)]


def _found(name: object, seeds: Seeds, remedy: str) -> Points:
    if not seeds.weight.any():
        raise NoSeedsError(f"{name} gives no seeds in the image; {remedy}")
    return Points(str(name), seeds)


def _files(files: FrameFiles) -> Found:
    for path in files.args.seeds:
        scale_of = partial(files.scale_for, path)
        yield read_measurement(path, files.image.shape, files.camera, files.transform, scale_of)


def _stereo(files: FrameFiles) -> Found:
    args = files.args
    if args.right:
        disparity = match_stereo(files.image, read_image(args.right), args.max_disparity)
        remedy = "check that the pair is rectified and that --image is the left one"
        yield _found("the stereo pair", stereo_seeds(disparity, files.rig), remedy)
    if args.disparity:
        disparity = read_disparity(args.disparity, args.depth_scale)
        files.camera_for("stereo").check_shape(disparity.shape, str(args.disparity))
        seeds = stereo_seeds(disparity, files.rig)
        yield _found(args.disparity, seeds, "give positive disparities")


def _views(files: FrameFiles) -> Found:
    args = files.args
    if not (args.view or args.matches):
        return
    camera = files.camera_for("triangulation")
    others = [PosedImage(read_image(path), camera, read_pose(pose)) for path, pose in args.view]
    parts = (
        [seeds_from_views(PosedImage(files.image, camera, files.pose), others)] if others else []
    )
    for path, pose in args.matches:
        table = read_table(path, _MATCH_COLUMNS)
        here, there = np.hsplit(table.stack(*table.layout), 2)
        motion = transforms.invert(read_pose(pose)) @ files.pose
        parts.append(triangulate(here, there, camera, camera, motion))
    remedy = "check that the poses are camera-to-world, and that the camera moved sideways"
    yield _found("triangulation", Seeds.concatenate(parts), remedy)


def _colmap(files: FrameFiles) -> Found:
    args = files.args
    if not args.colmap:
        return
    if args.colmap_scale is None:
        raise InputError(
            "a COLMAP model has a unit of its own; "
            "give its units per metre with --colmap-scale (1 if it was aligned to metres)"
        )
    seeds = colmap_seeds(files.observations, files.image.shape, args.colmap_scale)
    yield _found(args.colmap, seeds, "triangulate its points first")


def _monocular(files: FrameFiles) -> Found:
    if path := files.args.metric_depth:
        stored = read_map(path)
        depth = to_metres(stored, files.scale_for(path, stored), path)
        yield _found(path, monocular_seeds(depth, files.image.shape), "give a dense depth map")


def _radar(files: FrameFiles) -> Found:
    args = files.args
    if not args.radar:
        return
    own = args.radar_extrinsics
    transform = read_pose(own, "extrinsics") if own else files.transform
    if transform is None:
        raise InputError("the radar's place is unknown; give --radar-extrinsics x,y,z,qx,qy,qz,qw")
    files.camera_for("radar")
    sweep = Sweep(read_cloud(args.radar), 0)
    yield Radar(str(args.radar), [sweep], transform, parameter="--radar-extrinsics")
