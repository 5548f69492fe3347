"""Topic names: where our outputs go, and what a user may have meant by an absent input."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence

ASIDE = "mtd"
"""Where the outputs go, under the namespace, when a camera's driver uses `depth/` there."""

_DRIVER_FOLDERS = ("depth", "aligned_depth_to_color")
_OUR_TOPICS = (
    *("/relative_depth", "/seeds", "/droid/map", "/depth/image", "/depth/camera_info"),
    *("/depth/confidence", "/depth/points", "/depth/preview", "/depth/overlay"),
)
_MAKERS = {"/relative_depth": "backbone_node", "/seeds": "seed_node"}
_DEPTH = re.compile(r"[/_]depth(?!_cam|_sensor)($|[/_])")
_SUGGESTIONS = 3


def join(*parts: str) -> str:
    """An absolute name. As in ROS, a part with a leading slash starts from the root."""
    words: list[str] = []
    for part in parts:
        words = [*([] if part.startswith("/") else words), *filter(None, part.split("/"))]
    return "/" + "/".join(words)


def sibling_info(image_topic: str) -> str:
    """Where image_transport puts an image's CameraInfo."""
    base, slash, _ = image_topic.rpartition("/")
    return f"{base}{slash}camera_info"


def shared_with_driver(info_topic: str, inputs: Iterable[str]) -> bool:
    """Whether our `depth/camera_info`, by its full name, is that of an input's driver too."""
    namespace = info_topic.removesuffix("/depth/camera_info")
    folders = tuple(f"{namespace}/{folder}/" for folder in _DRIVER_FOLDERS)
    return any(topic.startswith(folders) for topic in inputs)


def absence(topic: str, kind: str, published: Mapping[str, Sequence[str]]) -> str:
    """The remedy for a topic that nothing publishes. `published` has the others' type names."""
    for suffix, setting in (("compressed", "image"), ("compressedDepth", "depth")):
        if f"{topic}/{suffix}" in published:
            return f"{topic}/{suffix} exists, so set {setting}_transport to compressed"
    others = [
        name
        for name, kinds in published.items()
        if any(entry.endswith(f"/{kind}") for entry in kinds) and _could_serve(name, topic, kind)
    ]
    if not others:
        maker = next((node for ours, node in _MAKERS.items() if topic.endswith(ours)), None)
        return f"start {maker or 'its publisher'}, or remap the topic"
    others.sort(key=lambda name: (_likeness(topic, name), name), reverse=True)
    return f"did you mean {' or '.join(others[:_SUGGESTIONS])}? Give that topic instead"


def _could_serve(other: str, wanted: str, kind: str) -> bool:
    """An Image may hold colour, depth or a prior, which only its name tells."""
    if any(other.endswith(ours) and not wanted.endswith(ours) for ours in _OUR_TOPICS):
        return False
    if any(wanted.endswith(ours) and not other.endswith(ours) for ours in _MAKERS):
        return False
    return kind != "Image" or not _DEPTH.search(wanted) or bool(_DEPTH.search(other))


def _likeness(wanted: str, other: str) -> tuple[int, float]:
    """Drivers and namespaces change the front of a name, so a shared ending counts most."""
    pairs = zip(wanted.split("/")[::-1], other.split("/")[::-1], strict=False)
    matches = [*(a == b for a, b in pairs), False]
    return matches.index(False), difflib.SequenceMatcher(None, wanted, other).ratio()
