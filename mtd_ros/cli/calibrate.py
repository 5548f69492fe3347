"""`mtd calibrate`: refine the extrinsics, and write them for the nodes and for tf."""

import argparse
import math
import re
import sys
from pathlib import Path

import yaml

from mtd_ros.cli import rig_inputs
from mtd_ros.cli.options import _add_output
from mtd_ros.errors import InputError
from mtd_ros.files.images import write_png
from mtd_ros.overwrite import ResultKind, check_target, replacing
from mtd_ros.rig.advice import Names, numbers
from mtd_ros.rig.calibration import STAGES, calibrate
from mtd_ros.rig.frames import names_of, scenes_of
from mtd_ros.rig.pictures import before_and_after
from mtd_ros.rig.refine import MOST_SCENES, RigFit

_PARAMETERS, _TRANSFORM, _PICTURE = "rig.yaml", "static_transform.launch.yaml", "before_after.png"
_PLAIN_NAME = re.compile(r"[\w/][\w/.-]*")
_HEADING = "# Written by mtd calibrate, version 1.\n"


def _own_files(folder: Path) -> list[Path]:
    marked = (folder / _TRANSFORM).is_file() and (folder / _PICTURE).is_file()
    return [folder / name for name in (_PARAMETERS, _TRANSFORM, _PICTURE) if marked]


_RESULT = ResultKind(_own_files, "not from mtd calibrate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_output(parser, "DIR", "the folder to write", "rig")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier result")
    rig_inputs.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    inputs = rig_inputs.input_paths(args)
    check_target(args.output, _RESULT, args.overwrite, inputs)
    samples = rig_inputs.read_samples(args, MOST_SCENES)
    frame, scenes = samples[-1].frame, scenes_of(samples)
    if scenes[-1].aligned:
        raise InputError(
            "the depths lie on the image's own pixels, so there are no extrinsics to find; "
            "give the sensor's cloud, or its unaligned depth image"
        )
    names = names_of(frame)

    def show(stage: str) -> None:
        count = f"[{STAGES.index(stage) + 1}/{len(STAGES)}]"
        print(f"{count} {stage}, on {len(scenes)} frames", file=sys.stderr, flush=True)

    fit, undone, mended = calibrate(scenes, names, show)
    if undone:
        print(f"undone: {undone.message.partition(';')[0]}")
    elif math.isinf(min(fit.rotation_std)):
        raise InputError(
            "the scenes do not settle the extrinsics; record near objects before a far background, "
            "and start within 10 degrees of the truth (mtd check draws the points)"
        )
    shown = len(scenes) // 2
    with replacing(args.output, _RESULT, args.overwrite, inputs) as draft:
        draft.mkdir(exist_ok=True)
        _write(draft / _PARAMETERS, _parameters(fit, frame.config.time_offset))
        _write(draft / _TRANSFORM, _launch_file(fit, names))
        write_png(draft / _PICTURE, before_and_after(scenes[shown], mended[shown]))
    print(_table(fit))
    print(
        f"extrinsics: [{numbers(fit.extrinsics)}]" + " (as given)" * (not (fit.changed or undone))
    )
    print(*(args.output / name for name in (_PARAMETERS, _TRANSFORM, _PICTURE)), sep="\n")
    return 0


def _table(fit: RigFit) -> str:
    turns = (f"turn about {axis}, degrees" for axis in ("x (pitch)", "y (yaw)", "z (roll)"))
    moves = (f"move along {axis}, m" for axis in ("x (right)", "y (down)", "z (ahead)"))
    rows = [
        *zip(turns, fit.rotation, fit.rotation_std, strict=True),
        *zip(moves, fit.translation, fit.translation_std, strict=True),
        ("time offset, s", fit.time_offset, fit.time_offset_std),
    ]
    lines = [f"{'in camera axes':32}{'change':>9}  give or take"]
    for name, change, spread in rows:
        sureness = f"{spread:.3f}" if math.isfinite(spread) else "unknown"
        lines.append(f"{name:32}{f'{change:+.3f}' if change else 'kept':>9}  {sureness}")
    return "\n".join(lines)


def _parameters(fit: RigFit, time_offset: float) -> object:
    values: dict[str, object] = {"extrinsics": [round(value, 6) for value in fit.extrinsics]}
    if fit.time_offset or time_offset:
        values["time_offset"] = round(time_offset + fit.time_offset, 4)
    return {"/**": {"ros__parameters": values}}


def _launch_file(fit: RigFit, names: Names) -> object:
    """The frames are launch arguments, since files do not name them."""
    frames = {"camera_frame": names.camera_frame, "sensor_frame": names.sensor_frame}
    values = zip(("x", "y", "z", "qx", "qy", "qz", "qw"), fit.extrinsics, strict=True)
    pose = " ".join(f"--{name} {numbers([value])}" for name, value in values)
    node = {
        "pkg": "tf2_ros",
        "exec": "static_transform_publisher",
        "args": f"{pose} --frame-id $(var camera_frame) --child-frame-id $(var sensor_frame)",
    }
    arguments = [
        # A launch file would run what stands in $(...), so only a plain name becomes a default.
        {"arg": {"name": name} | ({"default": frame} if _PLAIN_NAME.fullmatch(frame) else {})}
        for name, frame in frames.items()
    ]
    return {"launch": [*arguments, {"node": node}]}


def _write(path: Path, document: object) -> None:
    text = yaml.safe_dump(document, default_flow_style=None, sort_keys=False, width=200)
    path.write_text(_HEADING + text, encoding="utf-8")
