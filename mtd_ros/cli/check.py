"""`mtd check`: is the rig as it is described?"""

import argparse
from functools import partial

import numpy as np

from mtd_ros.cli import rig_inputs
from mtd_ros.cli.options import _add_output
from mtd_ros.completer import Completer
from mtd_ros.errors import InputError
from mtd_ros.files.images import write_png
from mtd_ros.overwrite import refuse_inputs
from mtd_ros.rig.agreement import count_in_view
from mtd_ros.rig.frames import names_of, scenes_of
from mtd_ros.rig.pictures import overlays
from mtd_ros.rig.verdict import check_scenes
from mtd_ros.step._upright import upright_prior

_SCENES = 8
_FAULTY, _UNDECIDED = 1, 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_output(parser, "FILE", "the picture of the points over the image", "check.png")
    rig_inputs.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.output.suffix.lower() != ".png":
        raise InputError(f"the picture {args.output} is a PNG; give a name that ends in .png")
    refuse_inputs(args.output, rig_inputs.input_paths(args))
    samples = rig_inputs.read_samples(args, _SCENES)
    frame, scenes = samples[-1].frame, scenes_of(samples)
    if backbone := Completer(frame.config).backbone:
        prior = partial(upright_prior, backbone, turns=frame.turns or 0)
        scenes = [s.but(relative=prior(s.image)) if s.relative is None else s for s in scenes]
    verdict = check_scenes(scenes, names_of(frame))
    shown = scenes[len(scenes) // 2]
    panels = {"as described": shown}
    if verdict.remedy:
        panels["corrected"] = verdict.remedy.undone(shown)
    write_png(args.output, overlays(panels))
    in_view = round(float(np.median([count_in_view(scene) for scene in scenes])))
    print(f"frames: {len(scenes)}, each with about {in_view} points in the image")
    print(f"agreement: {verdict.strength:.1f} (misplaced points give about 2, a sound rig over 4)")
    print(f"picture: {args.output}")
    print(f"verdict: {verdict.message}")
    return _FAULTY if verdict.faulty else _UNDECIDED if verdict.kind == "undecided" else 0
