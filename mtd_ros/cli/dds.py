"""`mtd dds`: the shell lines that let a driver's Fast DDS carry images."""

import argparse
import os
import shlex
import sys

from mtd_ros.nodes.dds import _large_profile, profile_variables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = 'For this shell: eval "$(mtd dds)". For every later one: mtd dds >> ~/.bashrc'


def run(args: argparse.Namespace) -> int:
    variables = profile_variables(_large_profile(), os.environ)
    for name, value in variables.items():
        print(f"export {name}={shlex.quote(value)}")
    if not variables:
        print(
            "This shell has chosen its own DDS settings, which 'mtd doctor' checks.",
            file=sys.stderr,
        )
    return 0
