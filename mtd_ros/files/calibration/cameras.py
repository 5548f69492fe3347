"""Find the cameras of a document, wherever its tool nests them, and choose one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from mtd_ros.errors import InputError
from mtd_ros.files.calibration._formats import opencv
from mtd_ros.files.calibration.fields import Fields, is_section, name_of
from mtd_ros.files.calibration.lens import stated_size
from mtd_ros.textfile import brief, plain

_MOST_CAMERAS = 64
_PLACEMENTS = ("extrinsics", "camera_in_lidar", "rcl", "pcl")
"""The names that mean the same in any section."""
_OTHER_SENSOR = re.compile(r"(?!.*lidar)^.*(?<![a-z])(imu|gps|gnss|ins|odom|wheel)")

_WRAPPERS = ("ros__parameters", "/**", "camera", "cameras", "images")

Tree = Mapping[Any, Any]


class CameraSection(NamedTuple):
    """One camera, with what the sections around it say that is not another camera's."""

    name: str
    fields: Fields


def cameras_in(document: Tree) -> list[CameraSection]:
    found = list(_search(opencv.split_pair(document), "", ()))
    if len(found) > _MOST_CAMERAS:
        raise InputError(f"it holds {len(found)} cameras, over the limit of {_MOST_CAMERAS}")
    taken = {id(tree) for _, chain in found for tree in chain}
    return [CameraSection(name, gather(chain, taken)) for name, chain in found]


def gather(chain: Sequence[Tree], taken: set[int] | None = None) -> Fields:
    """The entries of a section and of those that hold it, but for the sections `taken`."""
    fields, nested = Fields(), []
    for tree in chain:
        own = {}
        for key, value in tree.items():
            if any(id(inner) in (taken or ()) for _, inner in _subsections({key: value})):
                continue
            if is_section(value) and not Fields.reads_section(key):
                nested.append((str(key), value))
            else:
                own[key] = value
        fields.add(own)
    placed: dict[str, list[tuple[str, str, Any]]] = {}
    for within, tree in nested:
        for key, value in tree.items():
            label = key if within in _WRAPPERS else f"{within}.{key}"
            if name_of(key) in _PLACEMENTS and not _OTHER_SENSOR.search(plain(within)):
                placed.setdefault(name_of(key), []).append((str(key), str(label), value))
            elif is_section(value):
                nested.append((str(key), value))
            else:
                fields.put(f"{name_of(within)}.{name_of(key)}", str(label), value)
    for name, found in placed.items():  # If sections disagree, none is known to be our sensor's.
        agree = all(value == found[0][2] for *_, value in found)
        for key, label, value in found:
            fields.put(*((name, key) if agree else (f"{label}.{name}", label)), value)
    return fields


def choose(
    sections: Sequence[CameraSection], name: str | None, topic: str, shape: Sequence[int]
) -> int:
    """The index of the camera that has this name, or else this topic, or else this size."""
    wanted = plain(name or "").strip()
    if wanted:
        fitting = [at for at, section in enumerate(sections) if wanted in _names(section)]
        # The name may come from the image's path, and mean nothing to a file of one camera.
        if len(sections) == 1 and not (wanted[:3] == plain(sections[0].name)[:3] == "cam"):
            fitting = [0]
    else:
        fitting = (
            [at for at, section in enumerate(sections) if topic and _is_on(section, topic)]
            or [at for at, section in enumerate(sections) if _may_have_size(section, shape)]
            or [0] * (len(sections) == 1)
        )
    if len(fitting) != 1:
        names = brief(", ".join(section.name for section in sections), 120)
        found = f"it has no camera '{brief(name)}'" if name else "it has several cameras"
        raise InputError(f"{found}; choose one with --camera, or the camera setting: {names}")
    return fitting[0]


def _search(tree: Tree, name: str, around: tuple[Tree, ...]) -> Iterator[tuple[str, list[Tree]]]:
    fields = Fields(tree)
    if "fx" in fields or ("k" in fields and not (around and isinstance(fields["k"], int | float))):
        yield str(fields.get("camera_name") if not name and around else name), [tree, *around]
        return
    for key, inner in _subsections(tree):
        yield from _search(inner, name if plain(key) in _WRAPPERS else key, (tree, *around))


def _subsections(tree: Tree) -> Iterator[tuple[str, Tree]]:
    for key, value in tree.items():
        if is_section(value):
            yield str(key), value
        elif isinstance(value, list):
            for at, item in enumerate(value):
                if is_section(item):
                    yield str(item.get("name", item.get("camera_name", at))), item


def _names(section: CameraSection) -> set[str]:
    name = plain(section.name)
    number = re.sub(r"^cam(era)?_?(?=\d+$)", "", name)
    return {name, number, f"cam{number}", name.rpartition("/")[2], _topic_of(section)}


def _topic_of(section: CameraSection) -> str:
    return plain(str(section.fields.get("rostopic", "")))


def _is_on(section: CameraSection, topic: str) -> bool:
    """By Kalibr's rostopic, or by a name such as left among the topic's parts."""
    parts = plain(topic).strip("/").split("/")
    if stated := _topic_of(section).strip("/"):
        place = stated.split("/")[:-1] or [stated]
        return parts[: len(place)] == place
    return plain(section.name).rpartition("/")[2] in parts


def _may_have_size(section: CameraSection, shape: Sequence[int]) -> bool:
    with suppress(InputError):
        return stated_size(section.fields, shape) == tuple(shape[:2])
    return True
