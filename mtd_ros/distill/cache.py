"""Arrays that are costly to make, kept on disk by a key. The folder may be deleted between runs."""

import hashlib
from pathlib import Path

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.atomic import atomic_path

_FORMAT = 1  # Part of every key, so that no release reads another format's entries.


def digest(*parts: object) -> str:
    return hashlib.sha256(ascii((_FORMAT, *parts)).encode()).hexdigest()[:24]


def file_key(path: Path) -> str:
    """Changes when the file does."""
    status = path.stat()
    return digest(str(path), status.st_size, status.st_mtime_ns)


class ArrayCache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, key: str) -> Path:
        return self._folder / key[:2] / f"{key}.npy"

    def __contains__(self, key: str) -> bool:
        return self._path(key).is_file()

    def get(self, key: str) -> Array | None:
        """None for an entry that is absent, or that a power cut has damaged."""
        try:
            return np.load(self._path(key), allow_pickle=False)
        except FileNotFoundError:
            return None
        except (ValueError, EOFError):
            self._path(key).unlink(missing_ok=True)
            return None

    def put(self, key: str, array: Array) -> None:
        with atomic_path(self._path(key)) as draft:
            np.save(draft, array)
