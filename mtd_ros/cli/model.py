"""`mtd model`: list, fetch, export or build networks."""

import argparse
import importlib
from pathlib import Path

from tqdm import tqdm

from mtd_ros.backbones import ModelSpec, Progress, download, load_backbone, store
from mtd_ros.backbones.catalog import CATALOG, DEPTH_ANYTHING_V2
from mtd_ros.backbones.gpu import records
from mtd_ros.backbones.model import open_model
from mtd_ros.backbones.spec import spec_path
from mtd_ros.cli.frame_size import frame_shape
from mtd_ros.cli.options import _add_repeated, add_config_options, config_from
from mtd_ros.errors import InputError, ModelError, MtdError, require

_ENGINE_RUNTIMES = ("tensorrt", "onnx-tensorrt")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    listing = actions.add_parser("list", help="show the models, their licences and the default")
    listing.set_defaults(run_action=_list)

    fetch = actions.add_parser("fetch", help="download models and check them")
    fetch.add_argument(
        "names", nargs="*", metavar="NAME", help=f"default: {DEPTH_ANYTHING_V2.name}"
    )
    fetch.add_argument("--url", default="", help="a mirror of the one file; the checksum stays")
    fetch.set_defaults(run_action=_fetch)

    export = actions.add_parser("export", help="turn Depth Anything V2 into opset-17 ONNX")
    export.add_argument("size", type=_size_name, choices=("small", "base", "large"))
    export.add_argument("--weights", default="", help="a transformers folder or Hugging Face name")
    export.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: the store")
    export.set_defaults(run_action=_export)

    build = actions.add_parser("build", help="build and check a TensorRT engine ahead of time")
    build.add_argument("name", nargs="?", metavar="MODEL", help="the same as --model")
    text = "the camera's image size (default: 640x480)"
    _add_repeated(build, "--size", "WxH", text, type=frame_shape)
    build.add_argument("--rebuild", action="store_true", help="drop the model's engines first")
    build.add_argument(
        "--no-retry", action="store_true", help="do not try again what failed its check before"
    )
    add_config_options(build)
    build.set_defaults(run_action=_build)


def run(args: argparse.Namespace) -> int:
    args.run_action(args)
    return 0


def _size_name(text: str) -> str:
    return {"s": "small", "b": "base", "l": "large"}.get(text.lower(), text.lower())


def _list(args: argparse.Namespace) -> None:
    installed, default = store.installed_models(), store.default_model()
    rows = [("NAME", "STATE", "LICENCE", "")]
    for name in dict.fromkeys([*installed, *CATALOG]):
        known = CATALOG.get(name)
        if name in installed:
            state = "default" if installed[name] == default else "installed"
        elif known and known.fetchable:
            state = f"fetch, {known.size_bytes / 1e6:.0f} MB"
        else:
            state = "absent"
        if known:
            rows.append((name, state, known.spec.license, known.summary))
        else:
            bundled = installed[name] in (store.SCOUT, store.STARTER)
            note = "bundled; needs no download" if bundled else ""
            rows.append((name, state, _stated_license(installed[name]), note))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(f"\nThe store is {store.models_folder()}")


def _stated_license(path: Path) -> str:
    if not spec_path(path).is_file():
        return "not stated"
    try:
        return ModelSpec.load(path).license or "not stated"
    except MtdError:
        return "(faulty spec)"


def _fetch(args: argparse.Namespace) -> None:
    names = [name.strip().lower() for name in args.names] or [DEPTH_ANYTHING_V2.name]
    if args.url and len(names) > 1:
        raise InputError("--url names one file; fetch one model at a time with it")
    for name in names:
        _check_fetchable(name)
    for name in names:
        model = CATALOG[name]
        print(f"{name}: licence {model.spec.license}, from {args.url or model.url}", flush=True)
        with tqdm(total=model.size_bytes, unit="B", unit_scale=True, leave=False) as bar:
            path = download.fetch(model, args.url, lambda done: bar.update(done - bar.n))
        print(f"{path} has the right SHA-256. {_how_to_use(path)}")


def _check_fetchable(name: str) -> None:
    known = CATALOG.get(name)
    if known is None:
        choices = ", ".join(model.name for model in CATALOG.values() if model.fetchable)
        raise ModelError(f"there is no model '{name}' to fetch; choose {choices}")
    if not known.fetchable:
        source = f" from {known.url}" if known.url else ""
        raise ModelError(
            f"{name} ({known.summary}) cannot be fetched; "
            f"put its ONNX file{source} at {store.stored_path(name)}"
        )


def _how_to_use(path: Path) -> str:
    if path == store.default_model():
        return "It is now the default model."
    return f"Use it with model:={path.stem if path.parent == store.models_folder() else path}"


def _export(args: argparse.Namespace) -> None:
    name = store.EXPORTED_SMALL if args.size == "small" else f"depth-anything-v2-{args.size}"
    target = args.output or store.stored_path(name)
    if target.suffix.lower() != ".onnx" or target.is_dir():
        raise InputError(f"{target} is not an ONNX file's name; give one that ends in .onnx")
    if spec_path(target).exists() and not target.exists():
        raise InputError(f"the model's spec would replace {spec_path(target)}; give another name")
    require("torch", "distill")
    exporter = importlib.import_module("mtd_ros.distill.depth_anything_export")
    spec = exporter.export(args.size, target, args.weights)
    print(f"{target} matches PyTorch; licence {spec.license}. {_how_to_use(target)}")


def _build(args: argparse.Namespace) -> None:
    args.model = args.name or args.model
    config = config_from(args)
    if config.runtime not in ("auto", *_ENGINE_RUNTIMES):
        choices = " or ".join(_ENGINE_RUNTIMES)
        raise InputError(f"{config.runtime} has no engines; use --runtime {choices}")
    if not args.no_retry:
        records.forget_refusals()
    backbone = load_backbone(config, _BuildDisplay(), streaming=True)
    if backbone is None:
        raise ModelError("there is no model to build; name one, or run 'mtd model fetch'")
    with backbone:
        if args.rebuild:
            records.forget(open_model(backbone.path, config))
        for height, width in args.size or [(480, 640)]:
            if backbone.runtime != "cpu":
                backbone.prepare((height, width))
            # A quiet success on the CPU would leave the robot with no engine.
            if backbone.runtime == "cpu":
                raise ModelError(f"no GPU runtime works: {backbone.passed_over['tensorrt']}")
            print(f"{backbone} is checked and ready for {width}x{height} images")
    print(f"Engines are kept in {store.engines_folder()}")
    if backbone.shortfall:
        raise ModelError(backbone.shortfall)


class _BuildDisplay:
    """A running clock, since TensorRT cannot say how much of a build remains."""

    def __init__(self) -> None:
        self._bar: tqdm | None = None

    def __call__(self, progress: Progress) -> None:
        if self._bar is None:
            self._bar = tqdm(desc=progress.task, bar_format="{desc}: {elapsed}", leave=False)
        self._bar.refresh()
        if progress.finished:
            self._bar.close()
            self._bar = None
