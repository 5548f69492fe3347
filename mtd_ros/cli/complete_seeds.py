"""The sources of seeds that `mtd complete` takes, alone or together."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mtd_ros import transforms
from mtd_ros.cli.complete_frame import Frame
from mtd_ros.errors import InputError, NoSeedsError
from mtd_ros.files.clouds import read_cloud
from mtd_ros.files.depth import read_disparity, read_map
from mtd_ros.files.images import read_image
from mtd_ros.files.poses import read_pose
from mtd_ros.files.seeds import Cloud, open_seeds
from mtd_ros.files.table import read_table
from mtd_ros.files.units import to_metres
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.colmap import colmap_seeds
from mtd_ros.seeds.monocular import monocular_seeds
from mtd_ros.seeds.radar import radar_seeds
from mtd_ros.seeds.stereo import match_stereo, stereo_seeds
from mtd_ros.seeds.triangulation import View, seeds_from_views, triangulate

_MATCH_COLUMNS = (("u", "v", "u2", "v2"), ("u1", "v1", "u2", "v2"), ("x1", "y1", "x2", "y2"))
_SOURCES = ("seeds", "right", "disparity", "view", "matches", "colmap", "radar", "metric_depth")
_REMEDIES = {
    "file": "check its depths, the calibration and the extrinsics",
    "stereo": "check that the pair is rectified and that --image is the left one",
    "views": "check that the poses are camera-to-world, and that the camera moved sideways",
}

Found = Iterator[tuple[Seeds, str, str]]
"""Seeds, the name of their source, and what to check if there are none."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("seeds", "give one source or several").add_argument
    add(
        "--seeds",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a depth map (PNG, NPY), a cloud (BIN, PCD, PLY, NPY) or a CSV; may be repeated",
    )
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
        text = f"{summary}, with its pose; may be repeated"
        add(name, nargs=2, action="append", default=[], metavar=(first, "POSE"), help=text)
    add("--colmap", type=Path, metavar="DIR", help="a sparse model that holds the image")
    add("--colmap-scale", type=float, metavar="N", help="the model's units per metre")
    add("--radar", type=Path, metavar="FILE", help="a cloud of radar returns")
    add("--radar-extrinsics", metavar="POSE", help="default: as for any cloud")
    add("--metric-depth", type=Path, metavar="FILE", help="a monocular metric model's output")


def gather(frame: Frame) -> Seeds:
    """The seeds of every source that was named. A source that gives none is an error."""
    if not any(getattr(frame.args, name) for name in _SOURCES):
        options = ", ".join(f"--{name.replace('_', '-')}" for name in _SOURCES)
        raise NoSeedsError(f"no seeds are given; use one of {options}")
    parts = []
    for source in (_files, _stereo, _views, _colmap, _monocular, _radar):
        for seeds, name, remedy in source(frame):
            if not seeds.weight.any():
                raise NoSeedsError(f"{name} gives no seeds in the image; {remedy}")
            parts.append(seeds)
    return Seeds.concatenate(parts)


def _files(frame: Frame) -> Found:
    for path in frame.args.seeds:
        source = open_seeds(path)
        if isinstance(source, Cloud):
            seeds = source.project(frame.camera, frame.transform)
        else:
            scale = None if source.in_metres else frame.scale_for(path, source.stored)
            seeds = source.scaled(frame.image.shape, scale)
        yield seeds, str(path), _REMEDIES["file"]


def _stereo(frame: Frame) -> Found:
    args = frame.args
    if args.right:
        disparity = match_stereo(frame.image, read_image(args.right), args.max_disparity)
        yield stereo_seeds(disparity, frame.rig), "the stereo pair", _REMEDIES["stereo"]
    if args.disparity:
        disparity = read_disparity(args.disparity, args.depth_scale)
        frame.camera_for("stereo").check_shape(disparity.shape, str(args.disparity))
        yield stereo_seeds(disparity, frame.rig), str(args.disparity), "give positive disparities"


def _views(frame: Frame) -> Found:
    args = frame.args
    if not (args.view or args.matches):
        return
    camera = frame.camera_for("triangulation")
    others = [View(read_image(path), camera, read_pose(pose)) for path, pose in args.view]
    parts = [seeds_from_views(View(frame.image, camera, frame.pose), others)] if others else []
    for path, pose in args.matches:
        table = read_table(path, _MATCH_COLUMNS)
        here, there = np.hsplit(table.stack(*table.layout), 2)
        motion = transforms.invert(read_pose(pose)) @ frame.pose
        parts.append(triangulate(here, there, camera, camera, motion))
    yield Seeds.concatenate(parts), "triangulation", _REMEDIES["views"]


def _colmap(frame: Frame) -> Found:
    args = frame.args
    if not args.colmap:
        return
    if args.colmap_scale is None:
        raise InputError(
            "a COLMAP model has a unit of its own; "
            "give its units per metre with --colmap-scale (1 if it was aligned to metres)"
        )
    seeds = colmap_seeds(frame.observations, frame.image.shape, args.colmap_scale)
    yield seeds, str(args.colmap), "triangulate its points first"


def _monocular(frame: Frame) -> Found:
    if path := frame.args.metric_depth:
        stored = read_map(path)
        depth = to_metres(stored, frame.scale_for(path, stored), path)
        yield monocular_seeds(depth, frame.image.shape), str(path), "give a dense depth map"


def _radar(frame: Frame) -> Found:
    args = frame.args
    if not args.radar:
        return
    own = args.radar_extrinsics
    transform = read_pose(own, "extrinsics") if own else frame.transform
    if transform is None:
        raise InputError("the radar's place is unknown; give --radar-extrinsics x,y,z,qx,qy,qz,qw")
    camera = frame.camera_for("radar")
    seeds = radar_seeds(read_cloud(args.radar), camera, transform, relative=frame.relative)
    yield seeds, str(args.radar), _REMEDIES["file"]
