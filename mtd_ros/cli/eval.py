"""`mtd eval`: score the method on a dataset or a recording, beside plain baselines."""

import argparse
import logging
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from tqdm import tqdm

from mtd_ros.bags import Topics, is_bag
from mtd_ros.cli.options import _add_repeated, add_config_options, config_from
from mtd_ros.completer import Completer
from mtd_ros.config import Config
from mtd_ros.datasets import KINDS, DatasetOptions, Entry, open_dataset, select
from mtd_ros.errors import InputError, MissingDependencyError
from mtd_ros.evaluation import Results, evaluate, parse_protocols
from mtd_ros.evaluation._recording import recorded_entries
from mtd_ros.evaluation._withholding import WITHHELD
from mtd_ros.evaluation.pictures import (
    ErrorPictures,
    _WorstPictures,
    picture_label,
    plot_seed_counts,
)
from mtd_ros.evaluation.protocols import _protocols_for_a_rig
from mtd_ros.evaluation.results import Score
from mtd_ros.evaluation.scoring import Observer
from mtd_ros.overwrite import ResultKind, replacing

_JSON, _TABLE, _PLOT, _PICTURES = "results.json", "table.md", "seed_count.png", "errors"
_RECORDED_FRAMES = 30

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "root",
        type=Path,
        metavar="ROOT",
        help="a recording, a folder of frames, or a results.json to print",
    )
    add("--dataset", metavar="KIND", help=f"{', '.join(KINDS)} (default: detected)")
    add("--split", type=Path, metavar="FILE", help="a list of the images to score")
    add(
        "--limit",
        type=_at_least(1),
        metavar="N",
        help=f"score only N frames, evenly spread (of a recording, {_RECORDED_FRAMES} by default)",
    )
    measured = "beams, band, plane, sensor, holdout, raw, stereo"
    simulated = "random:50,500, noisy:0.1%%, lines:16, lidar:16"
    _add_repeated(parser, "--seeds", "PROTOCOL", f"{measured}, {simulated}")
    add("--random-seed", type=_at_least(0), default=0, metavar="N", help="default: %(default)s")
    add("--max-depth", type=float, default=math.inf, metavar="METRES", help="ignore farther truth")
    add("--depth-scale", type=float, metavar="N", help="units per metre in a plain folder's PNGs")
    add("--calib", type=Path, metavar="FILE", help="a calibration to use instead of the input's")
    add("-o", "--output", type=Path, metavar="DIR", help="for the JSON, table, pictures and plot")
    add(
        "--pictures",
        type=_at_least(0),
        default=8,
        metavar="N",
        help="how many frames get an error picture; the worst, if beams are withheld "
        "(default: %(default)s)",
    )
    add("--overwrite", action="store_true", help="replace the results of an earlier run")
    topics = parser.add_argument_group("topics of a recording", "found by themselves if not given")
    topics.add_argument("--image", default="", metavar="TOPIC", help="raw or compressed")
    topics.add_argument("--camera-info", default="", metavar="TOPIC", help="its CameraInfo")
    topics.add_argument("--points", default="", metavar="TOPIC", help="the LiDAR's cloud or scan")
    topics.add_argument("--tf", default="", metavar="NAMESPACE", help="whose tf, among robots'")
    add_config_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.root.suffix.lower() == ".json" and not args.root.is_dir():
        print(Results.load(args.root))
        return 0
    config = config_from(args)
    entries = _recorded(args, config) if is_bag(args.root) else _entries(args, config)
    if args.output is None:
        print(_evaluate(args, config, entries, None))
        return 0
    kind = ResultKind(_own_files, "other than results")
    with replacing(args.output, kind, args.overwrite) as draft:
        pictures = _pictures(draft / _PICTURES, entries, args.pictures)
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


def _pictures(folder: Path, entries: Iterable[Entry], count: int) -> Observer:
    names = [entry.name for entry in entries] if isinstance(entries, list) else []
    spread, worst = ErrorPictures(folder, names, count), _WorstPictures(folder, count)

    def draw(score: Score, *shown: Any) -> None:
        (spread if names and score.protocol not in WITHHELD else worst)(score, *shown)

    return draw


def _recorded(args: argparse.Namespace, config: Config) -> Iterable[Entry]:
    if args.dataset or args.split:
        raise InputError(f"{args.root} is a recording; leave out --dataset and --split")
    seeds = (args.points,) if args.points else ()
    topics = Topics(args.image, args.camera_info, seeds, "", "", args.calib, args.tf)
    config = config.replace(raw_depth_scale=args.depth_scale or config.raw_depth_scale)
    return recorded_entries(args.root, config, topics, args.limit or _RECORDED_FRAMES)


def _entries(args: argparse.Namespace, config: Config) -> list[Entry]:
    if any(getattr(args, name, "") for name in ("image", "camera_info", "points", "tf")):
        raise InputError(f"{args.root} is not a recording; give no topics")
    options = DatasetOptions.under(config, args.depth_scale, args.calib)
    entries = open_dataset(args.root, args.dataset, options)
    if args.split:
        entries = select(entries, args.split)
    count = min(args.limit or len(entries), len(entries))
    return [entries[at * len(entries) // count] for at in range(count)]


def _evaluate(
    args: argparse.Namespace, config: Config, entries: Iterable[Entry], observer: Observer | None
) -> Results:
    if not args.max_depth > 0:
        raise InputError(f"--max-depth is {args.max_depth:g}; give a positive number of metres")
    texts = args.seeds or (WITHHELD if is_bag(args.root) else ())
    protocols = dict.fromkeys(one for text in texts for one in parse_protocols(text))
    with tqdm(entries, "scoring", unit="frame", leave=False, disable=None) as progress:
        return evaluate(
            progress,
            Completer(config),
            list(protocols),
            random_seed=args.random_seed,
            max_depth=args.max_depth,
            observer=observer,
            choose=_protocols_for_a_rig,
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
