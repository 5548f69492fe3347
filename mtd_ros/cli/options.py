"""The options by which every command builds its Config."""

import argparse
import re
from pathlib import Path
from typing import Any

from mtd_ros.config import PRESETS, Config, describe
from mtd_ros.config.config import COMMON
from mtd_ros.errors import InputError


def add_config_options(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes a pose that begins with a minus sign for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    group = parser.add_argument_group("settings", "each option overrides those above it")
    group.add_argument("--preset", help=f"{', '.join(PRESETS)}")
    group.add_argument("--config", type=Path, metavar="FILE", help="a YAML file of settings")
    group.add_argument("--model", help="a model's name, an ONNX file, or none")
    group.add_argument("--runtime", help="auto, tensorrt, onnx-tensorrt, cuda or cpu")
    _add_repeated(group, "--set", "NAME=VALUE", f"the common ones are {', '.join(COMMON)}")
    advanced = ", ".join(s.name for s in describe(Config) if s.name not in COMMON)
    parser.add_argument_group("advanced settings", f"for --set; see docs/parameters.md: {advanced}")


def config_from(args: argparse.Namespace) -> Config:
    if args.config:
        config = Config.load(args.config, args.preset)
    else:
        config = Config.preset(args.preset or "default")
    overrides = {name: value for name in ("model", "runtime") if (value := getattr(args, name))}
    for assignment in args.set:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment} has no value; write --set NAME=VALUE")
        overrides[name.strip().lower()] = value
    return config.replace(**overrides)


def _add_output(parser: argparse.ArgumentParser, kind: str, text: str, default: str = "") -> None:
    """-o, which is required unless it has a default."""
    given: Any = {"default": Path(default)} if default else {"required": True}
    text += " (default: %(default)s)" if default else ""
    parser.add_argument("-o", "--output", type=Path, metavar=kind, help=text, **given)


def _add_repeated(group: Any, flag: str, kind: Any, text: str, **how: Any) -> None:
    """An option that gathers its values in a list."""
    text = f"{text}; may be repeated"
    group.add_argument(flag, action="append", default=[], metavar=kind, help=text, **how)
