"""Which way is up for a camera, by tf and by the range sensors' mounts."""

import dataclasses
from contextlib import suppress

import numpy as np

from mtd_ros.errors import InputError
from mtd_ros.frame import Vertical
from mtd_ros.messages import read_transform
from mtd_ros.topics.batching import Batch
from mtd_ros.topics.range_sources import CloudSource
from mtd_ros.topics.source import View

_BASES = ("base_link", "base_footprint")
"""REP 103 and 105 give these a z axis that points up. Any other root may be a sensor's frame."""


def tf_verticals(tf: object, frame: str) -> list[Vertical]:
    """The z axis of the robot's base, or else of the tree's root; none if tf lacks the frame.

    `tf` may have `newest_link`, as our lookups do.
    """
    passed, rotation = [frame.lstrip("/")], np.eye(3)
    while hasattr(tf, "newest_link") and (link := tf.newest_link(passed[-1])):
        parent, transform = link
        if parent in passed:
            break
        try:
            rotation = read_transform(transform)[:3, :3] @ rotation
        except InputError:
            break  # Whoever needs this transform reports it.
        if parent.rpartition("/")[2] in _BASES:
            return [Vertical(rotation[2], certain=True)]
        passed.append(parent)
    return [Vertical(rotation[2])] if len(passed) > 1 else []


def source_verticals(batch: Batch, view: View) -> list[Vertical]:
    """What the step would find in this batch's frame, for a node that makes only seeds."""
    verticals = tf_verticals(view.lookup, view.header.frame)
    for source, readings in batch:
        if isinstance(source, CloudSource) and not any(v.certain for v in verticals):
            newest = dataclasses.replace(readings[0], stamp=0)  # For which tf need not wait.
            with suppress(InputError):
                verticals.append(Vertical(source.into_camera(newest, view)[:3, 2]))
    return verticals
