"""`mtd bench`: time per stage and peak memory on this machine."""

import argparse

from mtd_ros.cli.frame_size import frame_shape
from mtd_ros.cli.options import add_config_options, config_from
from mtd_ros.health.bench import Workload, measure
from mtd_ros.health.software import check_platform


def add_arguments(parser: argparse.ArgumentParser) -> None:
    usual = Workload()
    parser.add_argument(
        "--size",
        type=frame_shape,
        default=f"{usual.shape[1]}x{usual.shape[0]}",
        metavar="WxH",
        help="the image's size (default: %(default)s)",
    )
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
    measurement = measure(config_from(args), workload)
    print(f"mtd_ros {check_platform().detail}")
    print(measurement)
    return 0
