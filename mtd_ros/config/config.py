"""All groups of settings as one flat Config, with its presets and its file."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from mtd_ros.atomic import atomic_path
from mtd_ros.config.backend import BackEndSettings
from mtd_ros.config.model import ModelSettings
from mtd_ros.config.output import OutputSettings
from mtd_ros.config.paper import PaperSettings
from mtd_ros.config.seeds import SeedSettings
from mtd_ros.config.stream import StreamSettings
from mtd_ros.errors import InputError, _about
from mtd_ros.textfile import brief, read_yaml

FORMAT_VERSION = 1

PRESETS: dict[str, dict[str, Any]] = {
    "default": {},
    "fast": {"cell_size": 7, "edge_threshold": 0.2},
    "paper": {"method": "paper"},
}
"""What each preset changes from the defaults."""

COMMON = (
    "model",
    "runtime",
    "extrinsics",
    "calibration_file",
    "fixed_frame",
    "time_offset",
    "min_seed_range",
    "max_depth",
    "min_confidence",
    "temporal_smoothing",
)
"""The settings that users change. The reference and `--help` list the others as advanced."""

_FIRST_SETTINGS = {
    *("model", "runtime", "precision", "model_threads", "model_width", "model_height"),
    *("model_normalization", "model_output", "method", "segmenter", "cell_size", "validate_seeds"),
    *("edge_threshold", "extrinsics", "rectified", "fixed_frame", "accumulate_seconds"),
    *("raw_depth_scale", "depth_encoding", "min_depth", "max_depth", "min_confidence"),
    *("flying_pixel_mask", "cloud_decimation", "temporal_smoothing", "time_offset"),
    *("sync_tolerance", "max_seed_age", "fit", "domain", "graph", "graph_neighbours"),
    *("bilateral_iterations", "path_cost", "basis", "refine_steps"),
}


# A dataclass lists its last base's fields first.
@dataclass(frozen=True)
class Config(
    PaperSettings, StreamSettings, OutputSettings, SeedSettings, BackEndSettings, ModelSettings
):
    """Every setting. Immutable: `replace` gives a changed copy."""

    @classmethod
    def preset(cls, name: str = "default", /, **overrides: Any) -> "Config":
        """The preset `default`, `fast` or `paper`, with any further changes."""
        changes = PRESETS.get(str(name).strip().lower())
        if changes is None:
            raise InputError(f"there is no preset '{brief(name)}'; choose {', '.join(PRESETS)}")
        return cls().replace(**{**changes, **overrides})

    @classmethod
    def load(cls, path: Path | str, preset: str | None = None) -> "Config":
        """Read a YAML file of settings, on top of `preset` or else the preset that it names."""
        values = _read_values(path)
        if _is_from_the_first_release(values) and str(values.get("rectified")).lower() == "false":
            # That was its default, which a recording's image_rect topic overruled, as auto does.
            values["rectified"] = None
        version = values.pop("version", FORMAT_VERSION)
        named_preset = values.pop("preset", None) or "default"
        with _about(path):
            if str(version) != str(FORMAT_VERSION):
                raise InputError(
                    f"format version {brief(version)} is not {FORMAT_VERSION}; upgrade mtd_ros"
                )
            return cls.preset(preset or named_preset, **values)

    def save(self, path: Path | str) -> None:
        """Write every setting, so that the file keeps its meaning if a default changes."""
        values = {"version": FORMAT_VERSION, **dataclasses.asdict(self)}
        with atomic_path(path) as draft:
            draft.write_text(yaml.safe_dump(values, sort_keys=False), encoding="utf-8")


def _is_from_the_first_release(values: dict[str, Any]) -> bool:
    """Whether 387ed33 saved these, though its user may since have edited or removed some."""
    names = values.keys() - {"version", "preset"}
    return (
        "version" in values and names <= _FIRST_SETTINGS and 2 * len(names) > len(_FIRST_SETTINGS)
    )


def _read_values(path: Path | str) -> dict[str, Any]:
    document = read_yaml(path)
    if document is None:
        return {}
    if not isinstance(document, dict):
        raise InputError(
            f"{path} holds no settings, but '{brief(document)}'; write lines of 'name: value'"
        )
    values = {str(name).strip().lower(): value for name, value in document.items()}
    if len(values) < len(document):
        raise InputError(f"{path} gives one setting twice, in different letter case; remove one")
    return values
