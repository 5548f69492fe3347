"""Find a recording's camera and its seeds, or list the candidates."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from mtd_ros.bags._packets import VIDEO_TYPES
from mtd_ros.bags.reader import Bag
from mtd_ros.bags.records import CAMERA_INFO, COMPRESSED_IMAGE, IMAGE
from mtd_ros.bags.robots import find_tf
from mtd_ros.config.stream import SourceSettings
from mtd_ros.errors import InputError
from mtd_ros.messages import livox, read_header
from mtd_ros.topics.cameras import is_rectified
from mtd_ros.topics.kinds import KIND_OF_TYPE, make_source
from mtd_ros.topics.source import Source

NAMESPACE = "/mtd"
"""Where results go by default. Topics there are never taken for a sensor's."""

_IMAGES = (IMAGE, COMPRESSED_IMAGE, *VIDEO_TYPES)
_CLOUD = "sensor_msgs/msg/PointCloud2"
_CLOUDS = (_CLOUD, *livox.TYPES)
_READ_AS = dict.fromkeys(_IMAGES, IMAGE) | dict.fromkeys(livox.TYPES, _CLOUD)
_KINDS = KIND_OF_TYPE | {recorded: KIND_OF_TYPE[read] for recorded, read in _READ_AS.items()}


@dataclass(frozen=True)
class Topics:
    """What to read. Whatever is left empty is searched for."""

    image: str = ""
    camera_info: str = ""
    seeds: tuple[str, ...] = ()
    """Each is TOPIC, or TOPIC:NAME=VALUE:... with a source's settings."""
    depth: str = ""
    """A range camera's depth image or cloud, to be rectified; instead of `seeds`."""
    depth_info: str = ""
    calibration: Path | None = None
    """A calibration file, instead of `camera_info`."""
    tf: str = ""
    """The namespace of the tf topics, where several robots name their frames alike."""


@dataclass(frozen=True)
class Plan:
    image: str
    camera_info: str
    """Empty where a file gives the calibration."""
    sources: list[Source]
    source_infos: dict[Source, str]
    rectify: bool
    tf: Sequence[str] = ()
    foreign_tf: str = ""
    """A warning, if tf topics are left out because it is unclear whose they are."""

    def __str__(self) -> str:
        names = ", ".join(source.settings.topic for source in self.sources)
        return f"{'rectifying' if self.rectify else 'completing'} {names} with {self.image}"


def find_topics(bag: Bag, wanted: Topics) -> Plan:
    if wanted.seeds and wanted.depth:
        raise InputError("--seeds and --depth are both given; keep one")
    image = _named(bag, wanted.image, _IMAGES, "--image") or _find_image(bag)
    info = ""
    if not wanted.calibration:
        info = _named(bag, wanted.camera_info, [CAMERA_INFO], "--camera-info") or _info(bag, image)
        if not info:
            raise InputError(
                f"{bag.path} has no CameraInfo for {image}; give --calib FILE, or "
                f"{_listing('--camera-info', _of_type(bag, [CAMERA_INFO]))}"
            )
    depth = _named(bag, wanted.depth, [*_IMAGES, _CLOUD], "--depth")
    specs = [depth] if depth else list(wanted.seeds) or [_find_seeds(bag, image)]
    sources = [_source(bag, spec) for spec in specs]
    given = _named(bag, wanted.depth_info, [CAMERA_INFO], "--depth-info")
    infos = {s: given or _info(bag, s.settings.topic) for s in sources if s.needs_info}
    for source, name in infos.items():
        if not name and _frame(bag, topic := source.settings.topic) != _frame(bag, image):
            raise InputError(
                f"{bag.path} has no CameraInfo for {topic}, which is not aligned with {image}; "
                f"give {_listing('--depth-info', _of_type(bag, [CAMERA_INFO]))}"
            )
    rectify = not wanted.seeds and (bool(depth) or sources[0].settings.kind == "depth")
    tf = find_tf(bag, [image, *(source.settings.topic for source in sources)], wanted.tf)
    return Plan(image, info, sources, {s: name for s, name in infos.items() if name}, rectify, *tf)


def _of_type(bag: Bag, types: Sequence[str]) -> list[str]:
    names = (name for name, topic in bag.topics.items() if topic.type in types)
    return sorted(name for name in names if not name.startswith(f"{NAMESPACE}/depth/"))


def _listing(option: str, names: Sequence[str]) -> str:
    return f"{option} with one of {', '.join(names)}" if names else "a recording that has one"


def _named(bag: Bag, name: str, types: Sequence[str], option: str) -> str:
    """The user's topic, which may lack or have a leading slash."""
    for spelling in (name, f"/{name}", name.lstrip("/")):
        if spelling in bag.topics and bag.topics[spelling].type in types:
            return spelling
    if name:
        kinds = " or ".join(dict.fromkeys(kind.rpartition("/")[2] for kind in types))
        raise InputError(
            f"{bag.path} has no {kinds} on {name}; give {_listing(option, _of_type(bag, types))}"
        )
    return ""


def _prefer(names: list[str], test: Callable[[str], object]) -> list[str]:
    return [name for name in names if test(name)] or names


def _uncompressed(name: str) -> str:
    return re.sub(r"/(compressed(Depth|_video)?|ffmpeg|foxglove|h26[45])$", "", name)


def _encoding(bag: Bag, name: str) -> str:
    message = bag.first(name)
    return str(getattr(message, "encoding", "") or getattr(message, "format", "")).lower()


def _frame(bag: Bag, name: str) -> str:
    message = bag.first(name)
    return read_header(message).frame if message else ""


def _is_depth(bag: Bag, name: str) -> bool:
    encoding = _encoding(bag, name)
    return bool(re.match(r"16uc1|32fc1|64fc1|.*compresseddepth", encoding)) or (
        encoding.startswith("mono16") and "depth" in name.lower()
    )


def _images(bag: Bag, depth: bool) -> list[str]:
    """One for each camera: the raw topic, or else the compressed one, or else the video."""
    names = [name for name in _of_type(bag, _IMAGES) if _is_depth(bag, name) == depth]
    best: dict[str, str] = {}
    for name in sorted(names, key=lambda name: _IMAGES.index(bag.topics[name].type)):
        best.setdefault(_uncompressed(name), name)
    return sorted(best.values())


def _info(bag: Bag, image: str) -> str:
    """The image's sibling, or else the only one that is in its frame or names none."""
    infos = _of_type(bag, [CAMERA_INFO])
    base = _uncompressed(image)
    for name in (f"{base}/camera_info", re.sub(r"[^/]*$", "camera_info", base, count=1)):
        if name in infos:
            return name
    frame = _frame(bag, image)
    others = [name for name in infos if _frame(bag, name) in (frame, "")]
    return others[0] if len(others) == 1 else ""


def _find_image(bag: Bag) -> str:
    every = _images(bag, depth=False)
    names = _prefer(every, lambda name: _info(bag, name))
    calibrated = bool(names) and bool(_info(bag, names[0]))
    if calibrated:
        names = _prefer(names, lambda name: not re.match("mono|8uc1", _encoding(bag, name)))
        if len({_info(bag, name) for name in names}) == 1:
            names = _prefer(names, is_rectified)
    if not names:
        held = ", ".join(sorted(bag.topics)) or "no messages"
        raise InputError(f"{bag.path} has no camera image, only {held}; give a recording with one")
    if len(names) > 1:
        calibration = "" if calibrated else ", and --calib FILE, as none has a CameraInfo"
        raise InputError(
            f"{bag.path} has several cameras; give {_listing('--image', every)}{calibration}"
        )
    return names[0]


def _find_seeds(bag: Bag, image: str) -> str:
    depths = _images(bag, depth=True)
    few = _of_type(bag, [kind for kind in _KINDS if kind not in (*_IMAGES, *_CLOUDS)])
    names = [*_of_type(bag, _CLOUDS), *depths] or few
    if all("depth" in name.lower() for name in names):
        # A range camera's driver publishes one measurement in up to three forms.
        names = _prefer(names, lambda name: name in depths)
        names = _prefer(names, lambda name: _frame(bag, name) == _frame(bag, image))
    if not names:
        raise InputError(
            f"{bag.path} has no point cloud, scan or depth image, only "
            f"{', '.join(sorted(bag.topics))}; record one (a LiDAR's raw packets are not enough)"
        )
    if len(names) > 1:
        raise InputError(
            f"{bag.path} has several range sensors; give --seeds (repeatable) or --depth with "
            f"{', '.join(dict.fromkeys([*names, *few]))}"
        )
    return names[0]


def _split_spec(spec: str) -> tuple[str, dict[str, str]]:
    name, *assignments = spec.split(":")
    if not spec or not all("=" in assignment for assignment in assignments):
        raise InputError(f"--seeds '{spec}' is not understood; write TOPIC or TOPIC:NAME=VALUE")
    return name, {k.strip(): v for k, _, v in (part.partition("=") for part in assignments)}


def _source(bag: Bag, spec: str) -> Source:
    name, changes = _split_spec(spec)
    topic = _named(bag, name.strip() or spec, list(_KINDS), "--seeds")
    recorded = bag.topics[topic].type
    settings = SourceSettings(kind=_KINDS[recorded]).replace(**{**changes, "topic": topic})
    source = make_source(topic, settings)
    if source.message_type != _READ_AS.get(recorded, recorded):
        raise InputError(
            f"{topic} holds {recorded}, but the kind {settings.kind} takes {source.message_type}; "
            "give another kind"
        )
    return source
