"""The pictures that a user's folders and bags hold."""

from collections.abc import Sequence
from pathlib import Path

from mtd_ros.backbones import store
from mtd_ros.distill.bags import extract_frames, is_bag
from mtd_ros.distill.pictures import SUFFIXES, find_pictures
from mtd_ros.errors import InputError


def gather_pictures(
    sources: Sequence[Path], topics: list[str], cache: Path, skip: Sequence[Path]
) -> list[Path]:
    """Every picture once, less those in the folders `skip`."""
    pictures: list[Path] = []
    for source in sources:
        folder = source
        if is_bag(source):
            with store.locked(cache):  # One process extracts, and the others find it done.
                folder = extract_frames(source, topics, cache)
        found = find_pictures(folder, skip)
        if not found:
            raise InputError(
                f"{source} holds no pictures ({', '.join(SUFFIXES)}); "
                "unpack any archives, and name each bag by itself"
            )
        pictures += found
    return list(dict.fromkeys(pictures))
