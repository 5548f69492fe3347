"""The frames that `mtd check` and `mtd calibrate` look at: recorded, in files, or live."""

import argparse
import itertools
from collections.abc import Generator, Iterable
from contextlib import closing
from pathlib import Path

from tqdm import tqdm

from mtd_ros import transforms
from mtd_ros.cli import complete
from mtd_ros.cli.bag import add_topic_options, topics_from
from mtd_ros.cli.complete_frame import FrameFiles
from mtd_ros.cli.options import add_config_options, config_from
from mtd_ros.config import Config
from mtd_ros.errors import InputError, MissingDependencyError
from mtd_ros.exports import read_frames
from mtd_ros.files.calibration.companions import files_of
from mtd_ros.files.poses import read_pose
from mtd_ros.frame import Frame
from mtd_ros.rig.fitting import spread_over
from mtd_ros.rig.frames import FramePair, can_check


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Without IN, --image and --seeds (or --depth) name live topics, or else the files of one "
        "frame as for mtd complete."
    )
    add = parser.add_argument
    add("input", nargs="?", type=Path, metavar="IN", help="a recording, or a folder of frames")
    add("--calib", type=Path, metavar="FILE", help="a calibration to use instead of the input's")
    add("--camera", metavar="NAME", help="one of several in the calibration")
    add("--extrinsics", metavar="POSE", help="x,y,z,qx,qy,qz,qw instead of tf, or a file of it")
    add("--depth-scale", type=float, metavar="N", help="units per metre of the input's depth maps")
    add(
        "--frames",
        type=int,
        default=600,
        metavar="N",
        help="choose among the first N frames (default: %(default)s)",
    )
    add("--seconds", type=float, default=5, help="to listen to live topics (default: %(default)s)")
    add_topic_options(parser)
    add_config_options(parser)


def input_paths(args: argparse.Namespace) -> list[Path | str | None]:
    """Those that no output may replace."""
    named = args.input, args.image, args.depth, args.extrinsics, args.config
    return [*named, *args.seeds, *(files_of(args.calib) if args.calib else ())]


def read_samples(args: argparse.Namespace, count: int) -> list[FramePair]:
    """At most `count` frames, spread evenly over the input."""
    if args.frames < 1 or not args.seconds > 0:
        raise InputError("--frames and --seconds must be above 0")
    try:
        with closing(_frames(args)) as frames:
            first = itertools.islice(frames, args.frames)
            with tqdm(first, "reading", unit="frame", leave=False, disable=None) as progress:
                samples = _thin(progress, count)
    except InputError as error:
        if args.extrinsics or "no transform" not in str(error):
            raise
        raise InputError(
            f"{error}. This command does not see a node's parameters: if you launched with "
            "extrinsics:=, give the same seven numbers as --extrinsics"
        ) from error
    if not samples:
        raise InputError("no image comes with points; check the topics, tf and the stamps")
    last = samples[-1].frame
    last.camera.check_shape(last.image.shape, "the image")
    if not can_check(last):
        raise InputError("a radar's returns show no outlines; give a LiDAR or a range camera")
    return [sample for sample in samples if sample.frame.camera == last.camera]


def _thin(frames: Iterable[Frame], count: int) -> list[FramePair]:
    """The stream's length is unknown, so the stride doubles whenever too many are held."""
    samples: list[FramePair] = []
    stride, previous = 1, None
    for number, frame in enumerate(frames):
        if number % stride == 0:
            samples.append(FramePair(frame, previous))
        if len(samples) > 2 * count:
            samples, stride = samples[::2], 2 * stride
        previous = frame
    return spread_over(samples, count)


def _frames(args: argparse.Namespace) -> Generator[Frame, None, None]:
    config, topics = config_from(args), topics_from(args)
    if args.extrinsics:
        pose = transforms.to_pose(read_pose(args.extrinsics, "extrinsics"))
        config = config.replace(extrinsics=pose.tolist())
    if args.camera:
        config = config.replace(calibration_camera=args.camera)
    if args.input:
        return read_frames(args.input, config, topics, args.depth_scale)
    if not args.image or bool(args.depth) == bool(args.seeds):
        raise InputError("give a recording, a folder, or --image with either --seeds or --depth")
    if "." in args.image:  # No topic's name has one.
        return _file_frames(args, config)
    try:
        from mtd_ros.nodes.sampler import live_frames
    except ImportError as error:
        raise MissingDependencyError(
            f"live topics need ROS ({error}); source its setup.bash, or give a recording"
        ) from error
    config = config.replace(
        calibration_file=str(args.calib or config.calibration_file),
        raw_depth_scale=args.depth_scale or config.raw_depth_scale,
    )
    return live_frames(config, topics, args.seconds)


def _file_frames(args: argparse.Namespace, config: Config) -> Generator[Frame, None, None]:
    parser = argparse.ArgumentParser()
    complete.add_arguments(parser)
    as_complete = parser.parse_args([f"--image={args.image}", "--output=unused.npy"])
    as_complete.seeds = [Path(args.depth or args.seeds[0])]
    as_complete.rectify = bool(args.depth)
    for name in ("calib", "extrinsics", "depth_scale"):
        setattr(as_complete, name, getattr(args, name))
    yield complete.read_frame(FrameFiles(as_complete, config))
