"""`mtd distill`: train a light network from a larger one."""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path

from tqdm.contrib.logging import logging_redirect_tqdm

from mtd_ros.backbones import store
from mtd_ros.backbones.spec import spec_path
from mtd_ros.bags.pictures import write_pictures
from mtd_ros.bags.reader import is_bag, storage_files
from mtd_ros.cli.options import _add_output, _add_repeated
from mtd_ros.config.schema import describe
from mtd_ros.distill.cache import digest, file_key
from mtd_ros.distill.pictures import SUFFIXES, find_pictures
from mtd_ros.distill.recipe import CHECKPOINT_NAME, RunSettings
from mtd_ros.errors import InputError, require
from mtd_ros.overwrite import refuse_inputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", type=Path, help="folders of pictures, or bags")
    text = "for the checkpoint and the ONNX file; a run that is there is resumed"
    _add_output(parser, "DIR", text)
    text = "a folder or bag to validate on (default: up to 64 of the pictures)"
    _add_repeated(parser, "--validation", "DATA", text, type=Path)
    _add_repeated(parser, "--topic", "TOPIC", "an image topic of the bags (default: every camera)")
    parser.add_argument(
        "--cache",
        type=Path,
        metavar="DIR",
        help="for an ONNX teacher's answers, scenes and bag frames (default: cache in the output)",
    )
    for setting in describe(RunSettings):
        default = f" (default: {setting.default})" if setting.default != "" else ""
        parser.add_argument(
            f"--{setting.name.replace('_', '-')}",
            default=setting.default,
            metavar="|".join(setting.choices) or {int: "N", float: "X"}.get(setting.kind),
            help=setting.description + default,
        )


def run(args: argparse.Namespace) -> int:
    recipe = RunSettings(
        **{setting.name: getattr(args, setting.name) for setting in describe(RunSettings)}
    )
    if args.output.exists() and not args.output.is_dir():
        raise InputError(f"{args.output} is a file; give -o a folder")
    _protect(args.output, recipe)
    cache = args.cache or args.output / "cache"
    ours = [cache, args.output / "validation"]
    held_out = gather_pictures(args.validation, args.topic, cache, ours)
    pictures = gather_pictures(args.data, args.topic, cache, ours)

    for module in ("torch", "safetensors", "onnx"):
        require(module, "distill")
    from mtd_ros.distill.ranks import joined
    from mtd_ros.distill.training import Training

    with joined(recipe.device) as ranks, logging_redirect_tqdm():
        if not ranks.leads:
            logging.getLogger("mtd_ros").setLevel(logging.WARNING)
        summary = Training(recipe, pictures, args.output, ranks, cache, held_out).run()
    if ranks.leads:
        if summary.skipped:
            count = len(summary.skipped)
            print(f"unreadable pictures skipped: {count}, such as {min(summary.skipped)!r}")
        print(f"wrote {summary.model}; use it with model:={summary.model.resolve()}")
    return 0


def _protect(output: Path, recipe: RunSettings) -> None:
    """Refuse a run whose export would replace its teacher, or a model that is not its own."""
    model = output / f"{recipe.student}.onnx"
    refuse_inputs(model, [recipe.teacher, recipe.adviser, recipe.init])
    if (output / CHECKPOINT_NAME).exists():
        return
    # Step 0 is drawn before the first checkpoint, so a run that was cut short leaves it.
    sheets = (output / "validation").glob("[0-9]" * 7 + ".png")
    for path in (model, spec_path(model), *(sheet for sheet in sheets if int(sheet.stem))):
        if path.exists():
            raise InputError(
                f"{path} would be lost, and is of no run in {output}; "
                "move it away, or choose another output path"
            )


def gather_pictures(
    sources: Sequence[Path], topics: Sequence[str], cache: Path, skip: Sequence[Path]
) -> list[Path]:
    """Every picture of these folders and bags once, less those in the folders `skip`."""
    pictures: list[Path] = []
    for source in sources:
        recorded = source.exists() and is_bag(source)
        folder = _bag_frames(source, topics, cache) if recorded else source
        found = find_pictures(folder, skip)
        if not found:
            raise InputError(
                f"{source} holds no pictures ({', '.join(SUFFIXES)}); "
                "unpack any archives, and name each bag by itself"
            )
        pictures += found
    return list(dict.fromkeys(pictures))


def _bag_frames(bag: Path, topics: Sequence[str], cache: Path) -> Path:
    files = [file_key(file.resolve()) for file in storage_files(bag)]
    folder = cache / f"bag-{digest(files, sorted(topics))}"
    with store.locked(cache):  # One process extracts, and the others find it done.
        if not folder.is_dir():
            write_pictures(bag, topics, folder)
    return folder
