"""Results that appear whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mtd_ros.errors import InputError


@contextmanager
def atomic_path(path: Path | str) -> Iterator[Path]:
    """Yield a path of the same name at which to make a file or folder; move it in on success.

    What stood at `path` is replaced only then, by its own kind: a file never replaces a folder.
    """
    target = Path(path).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix=f".{target.name}.partial-", dir=target.parent))
    try:
        draft = scratch / target.name
        yield draft
        if target.exists() and target.is_dir() != draft.is_dir():
            kind = "folder" if target.is_dir() else "file"
            raise InputError(f"{path} is an existing {kind}; choose another output path")
        if target.is_dir():
            _replace_folder(draft, target)
        else:
            draft.replace(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _replace_folder(draft: Path, target: Path) -> None:
    """A rename cannot overwrite a folder, so the old one steps aside, and returns on failure."""
    previous = draft.with_name(f"{draft.name}.previous")
    try:
        target.rename(previous)
        draft.rename(target)
    finally:
        if not target.exists():
            previous.rename(target)
