"""`mtd doctor`: check this machine's installation, and time a self-test."""

import argparse

from mtd_ros.cli.options import add_config_options, config_from
from mtd_ros.health.doctor import examine
from mtd_ros.health.finding import Level


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config_options(parser)


def run(args: argparse.Namespace) -> int:
    failed = False
    for finding in examine(config_from(args)):
        print(finding, flush=True)
        failed |= finding.level is Level.FAIL
    return int(failed)
