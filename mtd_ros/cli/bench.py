"""`mtd bench`: time per stage and peak memory on this machine."""

import argparse

from mtd_ros.cli.frame_size import _add_size
from mtd_ros.cli.options import add_config_options, config_from
from mtd_ros.health.bench import Workload, measure
from mtd_ros.health.machine import describe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    usual = Workload()
    _add_size(parser, "the image's size (default: %(default)s)")
    given = parser.add_mutually_exclusive_group()
    given.add_argument(
        "--seeds", type=int, default=usual.seeds, metavar="N", help="default: %(default)s"
    )
    given.add_argument("--rectify", action="store_true", help="time a range camera's dense depth")
    parser.add_argument(
        "--frames", type=int, default=usual.frames, metavar="N", help="default: %(default)s"
    )
    add_config_options(parser)


def run(args: argparse.Namespace) -> int:
    workload = Workload(args.size, args.seeds, args.frames, args.rectify)
    config = config_from(args)
    measurement = measure(config, workload, compare_threads=True)
    facts = describe(measurement.runtime)
    facts["settings"] = " ".join([f"preset {args.preset or 'default'}", *args.set])
    if args.config:
        facts["settings"] += f", from {args.config.name}"
    if measurement.shortfall:
        facts["warning"] = measurement.shortfall
    for label, fact in facts.items():
        print(f"{label:<14}{fact}")
    print(f"\n{measurement}")
    return 0
