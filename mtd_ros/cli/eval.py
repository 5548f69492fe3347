"""`mtd eval`: score the method on a dataset, beside the global fit."""

import argparse
import logging
import math
from collections.abc import Callable
from pathlib import Path

from tqdm import tqdm

from mtd_ros.cli.options import add_config_options, config_from
from mtd_ros.completer import Completer
from mtd_ros.config import Config
from mtd_ros.datasets import KINDS, DatasetOptions, Entry, open_dataset, select
from mtd_ros.errors import InputError, MissingDependencyError
from mtd_ros.evaluation import Results, evaluate, parse_protocols
from mtd_ros.evaluation.pictures import ErrorPictures, picture_label, plot_seed_counts
from mtd_ros.evaluation.scoring import Observer
from mtd_ros.overwrite import ResultKind, replacing

_JSON, _TABLE, _PLOT, _PICTURES = "results.json", "table.md", "seed_count.png", "errors"

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("root", type=Path, metavar="ROOT", help="a dataset's folder, or a results.json to print")
    add("--dataset", metavar="KIND", help=f"{', '.join(KINDS)} (default: detected)")
    add("--split", type=Path, metavar="FILE", help="a list of the images to score")
    add("--limit", type=_at_least(1), metavar="N", help="score only N frames, evenly spread")
    add(
        "--seeds",
        action="append",
        default=[],
        metavar="PROTOCOL",
        help="sensor, holdout, raw, stereo, random:50,500, noisy:0.1%%, lines:16, lidar:16; "
        "may be repeated",
    )
    add("--random-seed", type=_at_least(0), default=0, metavar="N", help="default: %(default)s")
    add("--max-depth", type=float, default=math.inf, metavar="METRES", help="ignore farther truth")
    add("--depth-scale", type=float, metavar="N", help="units per metre in a plain folder's PNGs")
    add("--calib", type=Path, metavar="FILE", help="a plain folder's calibration")
    add("-o", "--output", type=Path, metavar="DIR", help="for the JSON, table, pictures and plot")
    add(
        "--pictures",
        type=_at_least(0),
        default=8,
        metavar="N",
        help="how many frames get an error picture (default: %(default)s)",
    )
    add("--overwrite", action="store_true", help="replace the results of an earlier run")
    add_config_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.root.suffix.lower() == ".json" and not args.root.is_dir():
        print(Results.load(args.root))
        return 0
    config = config_from(args)
    entries = _entries(args, config)
    if args.output is None:
        print(_evaluate(args, config, entries, None))
        return 0
    kind = ResultKind(_own_files, "other than results")
    with replacing(args.output, kind, args.overwrite) as draft:
        pictures = ErrorPictures(draft / _PICTURES, [e.name for e in entries], args.pictures)
        results = _evaluate(args, config, entries, pictures)
        print(results)
        results.save(draft / _JSON)
        (draft / _TABLE).write_text(f"{results}\n", encoding="utf-8", errors="replace")
        try:
            plot_seed_counts(results, draft / _PLOT)
        except MissingDependencyError as error:
            log.warning("there is no plot: %s", error)
    print(f"Wrote {args.output}")
    return 0


def _at_least(least: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from {least} up")
        return int(text)

    return count


def _entries(args: argparse.Namespace, config: Config) -> list[Entry]:
    options = DatasetOptions.under(config, args.depth_scale, args.calib)
    entries = open_dataset(args.root, args.dataset, options)
    if args.split:
        entries = select(entries, args.split)
    count = min(args.limit or len(entries), len(entries))
    return [entries[at * len(entries) // count] for at in range(count)]


def _evaluate(
    args: argparse.Namespace, config: Config, entries: list[Entry], observer: Observer | None
) -> Results:
    if not args.max_depth > 0:
        raise InputError(f"--max-depth is {args.max_depth:g}; give a positive number of metres")
    protocols = dict.fromkeys(one for text in args.seeds for one in parse_protocols(text))
    with tqdm(entries, entries[0].kind, unit="frame", leave=False, disable=None) as progress:
        return evaluate(
            progress,
            Completer(config),
            list(protocols),
            random_seed=args.random_seed,
            max_depth=args.max_depth,
            observer=observer,
        )


def _own_files(folder: Path) -> list[Path]:
    try:
        scores = Results.load(folder / _JSON).scores
    except InputError:
        return []
    labels = set(map(picture_label, scores))
    pictures = (folder / _PICTURES).glob("*.png")
    drawn = [path for path in pictures if path.stem.partition("-")[2] in labels]
    return [*(folder / name for name in (_JSON, _TABLE, _PLOT)), *drawn]
