"""The transforms of a recording: tf2's lookup, for machines that have no tf2."""

import bisect
from dataclasses import dataclass, field

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.bags.records import TF, make_rosbags
from mtd_ros.errors import InputError
from mtd_ros.messages import Header, Message, read_header, read_transform
from mtd_ros.messages.common import header_message

_HISTORY = 15 * 10**9
"""Nanoseconds kept of each moving link: the longest accumulation, and time to spare."""

_JUMP = 5 * 10**8


@dataclass
class _Link:
    """Where a frame is in its parent. Messages are converted only when they are looked up."""

    parent: str
    static: bool
    stamps: list[int] = field(default_factory=list)
    poses: list[Message] = field(default_factory=list)

    def add(self, stamp: int, pose: Message) -> None:
        if self.static or (self.stamps and stamp < self.stamps[-1] - _JUMP):
            del self.stamps[:], self.poses[:]
        at = bisect.bisect_left(self.stamps, stamp)
        if self.stamps[at : at + 1] != [stamp]:
            self.stamps.insert(at, stamp)
            self.poses.insert(at, pose)
        old = bisect.bisect_left(self.stamps, stamp - _HISTORY)
        del self.stamps[:old], self.poses[:old]

    def at(self, stamp: int) -> Array | None:
        after = 0 if self.static else bisect.bisect_left(self.stamps, stamp)
        if self.static or self.stamps[after : after + 1] == [stamp]:
            return read_transform(self.poses[after])
        if not 0 < after < len(self.stamps):
            return None
        start, end = self.stamps[after - 1 : after + 1]
        before, later = map(read_transform, self.poses[after - 1 : after + 1])
        return transforms.interpolate(before, later, (stamp - start) / (end - start))


class TransformTree:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, message: Message, static: bool = False) -> None:
        """Take in a TFMessage."""
        for stamped in message.transforms:
            stamp, parent = read_header(stamped)
            child = stamped.child_frame_id.lstrip("/")
            link = self._links.get(child)
            if link is None or (link.parent, link.static) != (parent, static):
                link = self._links[child] = _Link(parent, static)
            link.add(stamp, stamped.transform)

    def lookup(self, target: str, source: str, stamp: int) -> Array:
        """target_from_source at a stamp. Like tf2, it interpolates and does not extrapolate."""
        ups = self._ancestry(target.lstrip("/")), self._ancestry(source.lstrip("/"))
        common = next((frame for frame in ups[1] if frame in ups[0]), None)
        if common is None:
            frames = sorted({*self._links, *(link.parent for link in self._links.values())})
            raise InputError(
                f"no transform from '{source}' to '{target}' (the recording's tf has "
                f"{', '.join(frames) or 'no frames'}); give --set extrinsics=x,y,z,qx,qy,qz,qw, "
                "and check fixed_frame"
            )
        to_target, to_source = (self._compose(up[: up.index(common)], stamp) for up in ups)
        return transforms.invert(to_target) @ to_source

    __call__ = lookup

    def newest_link(self, frame: str) -> tuple[str, Message] | None:
        """The frame's parent, and its last Transform there."""
        link = self._links.get(frame)
        return (link.parent, link.poses[-1]) if link else None

    def poses_around(self, frame: str) -> list[Array]:
        """The poses, in this frame, of those that static transforms join to it."""
        mount = self._mount(frame)
        frames = {*self._links, mount}
        return [self.lookup(frame, other, 0) for other in frames if self._mount(other) == mount]

    def _mount(self, frame: str) -> str:
        """The highest frame that this one is fixed to."""
        *below, root = self._ancestry(frame)
        return next((up for up in below if not self._links[up].static), root)

    def fixed_frame(self, frame: str) -> str | None:
        """The frame in which `frame` moves: odom, which never jumps, or else the tree's root."""
        ancestry = self._ancestry(frame)
        if all(self._links[child].static for child in ancestry[:-1]):
            return None
        return next((up for up in ancestry[1:] if up.split("/")[-1] == "odom"), ancestry[-1])

    def _ancestry(self, frame: str) -> list[str]:
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def _compose(self, children: list[str], stamp: int) -> Array:
        total = np.eye(4)
        for child in children:
            link = self._links[child]
            if (step := link.at(stamp)) is None:
                raise InputError(
                    f"no transform from '{child}' to '{link.parent}' at {stamp / 1e9:.3f} s (it "
                    f"is known from {link.stamps[0] / 1e9:.3f} to {link.stamps[-1] / 1e9:.3f} s); "
                    "if that lasts, check the clocks and time_offset"
                )
            total = step @ total
        return total


def tf_message(parent: str, children: dict[str, Array], stamp: int = 0) -> Message:
    """A TFMessage of frames and their 4x4 poses in one parent."""

    def make(name: str, **fields: object) -> Message:
        return make_rosbags(f"geometry_msgs/msg/{name}", **fields)

    header, links = header_message(Header(stamp, parent), make_rosbags), []
    for child, pose in children.items():
        x, y, z, qx, qy, qz, qw = transforms.to_pose(pose).tolist()
        move, turn = make("Vector3", x=x, y=y, z=z), make("Quaternion", x=qx, y=qy, z=qz, w=qw)
        link = make("Transform", translation=move, rotation=turn)
        links.append(make("TransformStamped", header=header, child_frame_id=child, transform=link))
    return make_rosbags(TF, transforms=links)
