"""The WIDTHxHEIGHT option of `mtd bench` and `mtd model build`."""

import argparse
import re

_SMALLEST, _LARGEST = 16, 8192


def frame_shape(text: str) -> tuple[int, int]:
    """'640x480' as (height, width)."""
    match = re.fullmatch(r"\s*(\d{1,9})\s*[x\u00d7,]\s*(\d{1,9})\s*", text.lower())
    if not match or not all(_SMALLEST <= int(side) <= _LARGEST for side in match.groups()):
        raise argparse.ArgumentTypeError(
            f"'{text}' is not WIDTHxHEIGHT with sides from {_SMALLEST} to {_LARGEST}"
        )
    return int(match[2]), int(match[1])


def _add_size(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--size", type=frame_shape, default="640x480", metavar="WxH", help=text)
