"""What exports share: a folder that appears whole, and the versioned manifest inside it."""

import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mtd_ros.errors import InputError
from mtd_ros.overwrite import ResultKind, files_in, replacing
from mtd_ros.textfile import read_text

MANIFEST = "export.json"
FORMAT_VERSION = 1

_UNLISTED = {
    "droid": (r"rgb/\d{10}\.\d{9}\.png", r"depth/\d{10}\.\d{9}\.png", r"calibration\.txt"),
    "voxels": (r"rgb/\d{6}\.png", r"voxels/\d{6}\.npz"),
}


@contextmanager
def export_folder(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield an empty draft folder, which takes the place of `path` on success."""
    with replacing(path, EXPORT, overwrite) as draft:
        draft.mkdir()
        yield draft


def write_manifest(folder: Path, kind: str, **values: Any) -> None:
    """Call it last: it lists the folder's files, which a later export may then replace."""
    files = {p.relative_to(folder).as_posix(): _checksum(p) for p in sorted(files_in(folder))}
    document = {"format": f"mtd_ros {kind}", "version": FORMAT_VERSION, **values, "files": files}
    (folder / MANIFEST).write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")


def read_manifest(folder: Path, kind: str = "") -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); export again") from error
    formats = [f"mtd_ros {name}" for name in ([kind] if kind else _UNLISTED)]
    if not isinstance(document, dict) or document.get("format") not in formats:
        raise InputError(f"{path} is not from 'mtd export {kind}'; give a folder that is")
    if document.get("version") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {document.get('version')!r}, not {FORMAT_VERSION}; "
            "upgrade mtd_ros"
        )
    return document


def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())


def _own_files(folder: Path) -> list[Path]:
    """Those that are as we wrote them. A file that the user has changed is the user's."""
    try:
        manifest = read_manifest(folder)
    except InputError:
        return []
    listed = manifest.get("files")
    held = {p.relative_to(folder).as_posix(): p for p in files_in(folder) if not p.is_symlink()}
    if isinstance(listed, dict):
        own = [name for name in held.keys() & listed if _checksum(held[name]) == listed[name]]
    else:
        own = _unlisted_files(manifest, held)
    return [folder / name for name in (MANIFEST, *own)]


def _unlisted_files(manifest: dict[str, Any], held: dict[str, Path]) -> list[str]:
    """The first release listed none, so its files are known by their names and their count."""
    kind, count = manifest["format"].removeprefix("mtd_ros "), manifest.get("frame_count")
    own = []
    for pattern in _UNLISTED[kind]:
        names = [name for name in held if re.fullmatch(pattern, name)]
        own += names if not isinstance(count, int) or len(names) <= count else []
    poses = held.get("groundtruth.txt")
    if kind == "droid" and poses and poses.read_bytes().startswith(b"# mtd_ros trajectory"):
        own.append("groundtruth.txt")
    return own


EXPORT = ResultKind(_own_files, "not an export of ours, or changed since")
