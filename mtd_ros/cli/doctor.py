"""`mtd doctor`: check this machine's installation, and time a self-test."""

import argparse

from mtd_ros.cli.frame_size import _add_size
from mtd_ros.cli.options import add_config_options, config_from
from mtd_ros.health.doctor import examine, verdict
from mtd_ros.health.finding import Grade


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_size(parser, "the self-test's image; your camera's size spares a GPU a second engine")
    add_config_options(parser)


def run(args: argparse.Namespace) -> int:
    findings = []
    for finding in examine(lambda: config_from(args), args.size):
        print(finding, flush=True)
        findings.append(finding)
    print(f"\n{verdict(findings)}")
    return int(any(finding.level is Grade.FAIL for finding in findings))
