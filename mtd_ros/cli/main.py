"""Parse the command line, run one subcommand, and turn its failure into one line."""

import argparse
import importlib
import logging
import signal
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

from mtd_ros import __version__
from mtd_ros.errors import MtdError

COMMANDS = {
    "demo": "complete a sample scene and write its pictures",
    "complete": "complete one frame from files",
    "bag": "add metric depth to recordings",
    "check": "test the rig's calibration, and name its fault",
    "calibrate": "refine the extrinsics from ordinary scenes",
    "eval": "score the method on your own recording, or on a dataset",
    "export": "write data for DROID-SLAM or for occupancy networks",
    "model": "list, fetch, export or build networks",
    "distill": "train a light network from a larger one",
    "compile": "compile the kernels now, not at the first start",
    "bench": "time each stage on this machine",
    "doctor": "check this machine's installation",
    "dds": "print the shell lines that let drivers send large messages",
}
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see '{self.prog} --help'\n")


def _build_parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="mtd", description="Dense metric depth from a camera and a few points.")
    parser.add_argument("--version", action="version", version=f"mtd_ros {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported, so none waits for another's dependencies.
        if arguments and arguments[0] == name:
            command = importlib.import_module(f"mtd_ros.cli.{name}")
            command.add_arguments(subparser)
            subparser.set_defaults(run_command=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if argv is None else list(argv)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("mtd_ros").setLevel(logging.INFO)
    # A polite kill then removes the drafts, as Ctrl-C does. Only the main thread may ask for it.
    is_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if is_main else None
    try:
        args = _build_parser(arguments).parse_args(arguments)
        return int(args.run_command(args))
    except (MtdError, OSError) as error:
        print(f"mtd: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("mtd: interrupted", file=sys.stderr)
        # CPython notes an interrupt that passed through generated code, such as a dataclass's, as
        # unhandled, and `python -m` would then die by the signal. Running any string clears that.
        exec("")
        return _INTERRUPTED
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)
