"""The files of the engine cache: a line of JSON, then a payload that the line's checksum covers.

TensorRT may crash on a damaged engine, so damage has to be found before it sees one.
"""

import hashlib
import json
import logging
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mtd_ros.atomic import atomic_path
from mtd_ros.backbones import store
from mtd_ros.backbones.gpu.check import PRECISIONS, Made, MismatchError, first_that_passes
from mtd_ros.backbones.model import Model
from mtd_ros.backbones.runtime import Shape

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1


@dataclass(frozen=True)
class CacheEntry:
    facts: dict[str, str]
    payload: bytes = b""


def write(path: Path, record: CacheEntry) -> None:
    checksum = hashlib.sha256(record.payload).hexdigest()
    header = {"version": FORMAT_VERSION, "sha256": checksum, "facts": record.facts}
    with atomic_path(path) as draft, draft.open("wb") as file:
        file.write(json.dumps(header).encode() + b"\n")
        file.write(record.payload)


def read(path: Path) -> CacheEntry | None:
    """The record; None if it is absent, or, with a warning, of no use."""
    try:
        with path.open("rb") as file:
            header, payload = json.loads(file.readline()), file.read()
        if header["version"] != FORMAT_VERSION:
            problem = f"has format version {header['version']}, from a newer mtd_ros"
        elif header["sha256"] != hashlib.sha256(payload).hexdigest():
            problem = "is damaged"
        else:
            return CacheEntry(dict(header["facts"]), payload)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
    except (ValueError, KeyError, TypeError):
        problem = "is damaged"
    logger.warning("%s %s, so it will be made again", path, problem)
    return None


class Slot:
    """The cache's place for one model, input shape, requested precision and platform."""

    def __init__(self, model: Model, shape: Shape, precision: str, platform: str) -> None:
        self.title = f"{model.spec.name} at {shape[1]}x{shape[0]}"
        self._key = {"model": model.sha256, "weights": _weights_sha256(model), "platform": platform}
        digest = short_digest(json.dumps(self._key))
        name = f"{_prefix(model)}{shape[1]}x{shape[0]}-{precision}-{digest}.engine"
        self.path = store.engines_folder() / name

    def load(self, heed_refusal: bool) -> CacheEntry | None:
        """What was stored, with the `precision` that passed among its facts.

        An earlier refusal is raised again if `heed_refusal`, which spares minutes of building.
        """
        record = read(self.path)
        if record is None or any(record.facts.get(k) != v for k, v in self._key.items()):
            return None
        if heed_refusal and "refused" in record.facts:
            cause = record.facts["refused"].rsplit("; ", 1)[0]
            raise MismatchError(f"at an earlier start, {cause}; 'mtd model build' tries again")
        return record if "precision" in record.facts else None

    def _first_that_passes(self, what: str, precision: str, attempt: Callable[[str], Made]) -> Made:
        """Try `precision` and the higher ones. If all give wrong results, that is stored."""
        try:
            return first_that_passes(f"{what} for {self.title}", PRECISIONS[precision], attempt)
        except MismatchError as error:
            self.save_refusal(error)
            raise

    def save(self, precision: str, payload: bytes = b"") -> None:
        write(self.path, CacheEntry({**self._key, "precision": precision}, payload))

    def save_refusal(self, error: MismatchError) -> None:
        write(self.path, CacheEntry({**self._key, "refused": str(error)}))


def forget(model: Model) -> None:
    """Delete every cached engine and refusal of a model."""
    with store.locked(store.engines_folder()):
        for path in store.engines_folder().glob(f"{_prefix(model)}*"):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()


def forget_refusals() -> None:
    """Let `auto` try again what failed its check at an earlier start."""
    for path in store.engines_folder().glob("*.engine"):
        if (record := read(path)) and "refused" in record.facts:
            path.unlink(missing_ok=True)


def short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _prefix(model: Model) -> str:
    name = re.sub(r"[^\w.-]", "_", model.spec.name, flags=re.ASCII)[:60]
    return f"{name}-{model.sha256[:8]}-"


def _weights_sha256(model: Model) -> str:
    """Exporters may put the weights beside the graph, which then stays the same as they change."""
    beside = (model.path.with_name(model.path.name + ending) for ending in (".data", "_data"))
    return "".join(store.file_sha256(path) for path in beside if path.is_file())
