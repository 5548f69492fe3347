"""`mtd demo`: complete the sample scene in one process."""

import argparse

from mtd_ros import transforms
from mtd_ros.cli.options import _add_output, add_config_options, config_from
from mtd_ros.completer import Completer
from mtd_ros.demo import load_scene, write_report
from mtd_ros.frame import Frame
from mtd_ros.seeds.measurements import Cloud
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import Step


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_output(parser, "DIR", "the folder for the picture and the cloud", "demo-output")
    add_config_options(parser)


def run(args: argparse.Namespace) -> int:
    config = config_from(args)
    scene = load_scene()
    lidar = Cloud("the LiDAR", [Sweep(scene.points, 0)], transforms.from_pose(scene.extrinsics))
    done = Step(completer=Completer(config)).run(Frame(scene.image, scene.camera, [lidar], config))
    print(write_report(args.output, scene, done.depth, done.confidence, done.relative, config))
    return 0
