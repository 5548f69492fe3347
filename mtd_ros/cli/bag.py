"""mtd bag: add metric depth to recordings."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

from mtd_ros.bags import Recipe, Topics, convert_bag, is_bag
from mtd_ros.bags.batch import Outcome, plan_tasks, run_on_ray, run_task
from mtd_ros.bags.convert import OPTIONAL
from mtd_ros.cli.options import _add_output, _add_repeated, add_config_options, config_from
from mtd_ros.errors import InputError, MtdError


def add_topic_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("topics of a recording", "found by themselves if not given")
    group.add_argument("--image", metavar="TOPIC", help="the camera's image, raw or compressed")
    group.add_argument("--camera-info", metavar="TOPIC", help="its CameraInfo")
    text = "a source of seeds, with its kind, weight, extrinsics or time_offset"
    _add_repeated(group, "--seeds", "TOPIC[:NAME=VALUE...]", text)
    group.add_argument(
        "--depth", metavar="TOPIC", help="a range camera's depth or cloud to rectify"
    )
    group.add_argument("--depth-info", metavar="TOPIC", help="the depth image's CameraInfo")
    group.add_argument("--tf", metavar="NAMESPACE", help="whose tf to use, among several robots'")


def topics_from(args: argparse.Namespace) -> Topics:
    """`--calib` counts too, where the command has it."""
    calibration = getattr(args, "calib", None)
    return Topics(
        args.image or "",
        args.camera_info or "",
        tuple(args.seeds),
        args.depth or "",
        args.depth_info or "",
        Path(calibration) if calibration else None,
        args.tf or "",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs", nargs="+", type=Path, metavar="IN", help="MCAP, sqlite3 or ROS 1 bags, or folders"
    )
    _add_output(
        parser, "OUT", "a bag folder or an .mcap file; for many recordings, a folder of bag folders"
    )
    add("--overwrite", action="store_true", help="replace existing results")
    add("--calib", type=Path, metavar="FILE", help="a calibration to use instead of CameraInfo")
    add("--namespace", default=Recipe.namespace, help="of the results (default: %(default)s)")
    add(
        "--outputs",
        default=",".join(Recipe.outputs),
        metavar="LIST",
        help=f"besides depth, any of {','.join(OPTIONAL)} (default: %(default)s)",
    )
    add("--depth-only", action="store_true", help="do not copy the input's topics")
    add("--video", action="store_true", help="also write a preview video")
    add_topic_options(parser)
    add = parser.add_argument_group("many recordings").add_argument
    add("--ray", metavar="ADDRESS", help="run on Ray: 'local', or a cluster's address")
    add("--cpus", type=int, default=1, metavar="N", help="for each recording on Ray (default: 1)")
    add("--gpus", type=float, default=0, metavar="N", help="likewise; may be a fraction")
    add_config_options(parser)


def run(args: argparse.Namespace) -> int:
    outputs = tuple(args.outputs.lower().replace(",", " ").split())
    recipe = Recipe(
        config_from(args), topics_from(args), args.namespace, outputs, args.depth_only, args.video
    )
    if args.cpus < 1 or not (0 <= args.gpus <= 1 or (args.gpus > 1 and args.gpus.is_integer())):
        raise InputError("--cpus must be at least 1, and --gpus a whole number or from 0 to 1")
    _convert(args, recipe)
    return 0


def _convert(args: argparse.Namespace, recipe: Recipe) -> None:
    first = args.inputs[0]
    if len(args.inputs) == 1 and not args.ray and (is_bag(first) or not first.is_dir()):
        summary = convert_bag(first, args.output, recipe, overwrite=args.overwrite, progress=True)
        print(f"{args.output}: {summary}")
        return
    tasks = plan_tasks(args.inputs, args.output, recipe, args.overwrite)
    if args.ray:
        outcomes = run_on_ray(tasks, args.ray, args.cpus, args.gpus)
    else:
        outcomes = (run_task(task, progress=True) for task in tasks)
    if failures := _report(outcomes, len(tasks), warn=bool(args.ray)):
        raise MtdError(f"{failures} of {len(tasks)} recordings failed; mend them and run again")


def _report(outcomes: Iterable[Outcome], total: int, warn: bool) -> int:
    """Print each outcome, and count the failures. Workers' warnings are not logged here."""
    failures = 0
    for number, outcome in enumerate(outcomes, 1):
        count, task = f"[{number}/{total}]", outcome.task
        if outcome.summary is None:
            failures += 1
            print(f"{count} {task.source} failed: {outcome.error}", file=sys.stderr)
            continue
        for warning in outcome.summary.warnings if warn else ():
            print(f"warning: {task.source.name}: {warning}", file=sys.stderr)
        state = "already done, " if outcome.skipped else ""
        print(f"{count} {task.target}: {state}{outcome.summary}", flush=True)
    return failures
