"""`mtd complete`: one frame from files."""

import argparse
import re
from pathlib import Path

from mtd_ros.cli import complete_outputs, complete_seeds
from mtd_ros.cli.complete_frame import Frame
from mtd_ros.cli.options import add_config_options, config_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes a pose that begins with a minus sign for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("--image", type=Path, required=True, metavar="FILE")
    parser.add_argument(
        "--calib", type=Path, metavar="FILE", help="KITTI's files, a ROS camera YAML, and others"
    )
    parser.add_argument("--camera", metavar="NAME", help="one of several in the calibration")
    parser.add_argument(
        "--extrinsics",
        metavar="POSE",
        help="x,y,z,qx,qy,qz,qw from a cloud into the camera's optical frame, or a file of it",
    )
    parser.add_argument(
        "--depth-scale",
        type=float,
        metavar="N",
        help="units per metre in depth maps: 1000 for millimetres, 256 for KITTI",
    )
    parser.add_argument(
        "--relative", type=Path, metavar="FILE", help="inverse depth to use in place of a model's"
    )
    complete_seeds.add_arguments(parser)
    complete_outputs.add_arguments(parser)
    add_config_options(parser)


def run(args: argparse.Namespace) -> int:
    frame = Frame(args, config_from(args))
    complete_outputs.check(frame)
    sparse, weights = complete_seeds.gather(frame).rasterize(frame.image.shape)
    intrinsics = frame.camera.intrinsics if frame.camera else None
    if args.rectify:
        result = frame.completer.rectify(frame.image, sparse, frame.relative, intrinsics)
    else:
        result = frame.completer.complete(
            frame.image, sparse, frame.relative, intrinsics, weights=weights
        )
    written = complete_outputs.write(frame, sparse, result)
    report = result.report
    print(f"{report.seed_count} seeds, {report.rejected_count} of them rejected")
    print(*written, sep="\n")
    return 0
