"""The points over the image, for a person to check a calibration by."""

from collections.abc import Mapping

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.outputs.sheet import captioned
from mtd_ros.outputs.views import depth_range, seeds_over_image
from mtd_ros.rig.outlines import find_outlines
from mtd_ros.rig.scene import Scene
from mtd_ros.seeds.lidar import project_cloud

_WIDTH = 1280
_MOST_DOTS = 30_000
_CLEAR_OUTLINE = 0.3


def before_and_after(before: Scene, after: Scene) -> Array:
    """RGB: one scene under two descriptions of the rig."""
    return overlays({"before": before, "after": after})


def overlays(scenes: Mapping[str, Scene]) -> Array:
    """RGB panels, one under another, each with its caption. The last sets the colours."""
    limits = depth_range(list(scenes.values())[-1].projected()[2])
    key = f"red {limits[0]:.1f} m, blue {limits[1]:.1f} m; white marks belong on outlines"
    panels = [captioned(_overlay(s, limits), f"{name} ({key})") for name, s in scenes.items()]
    return np.vstack(panels)


def _overlay(scene: Scene, limits: tuple[float, float]) -> Array:
    height = max(round(_WIDTH * scene.camera.height / scene.camera.width), 1)
    camera = scene.camera.resized((height, _WIDTH))
    how = cv2.INTER_AREA if scene.camera.width > _WIDTH else cv2.INTER_LINEAR
    image = cv2.resize(np.ascontiguousarray(scene.image), (_WIDTH, height), interpolation=how)
    seeds = project_cloud(scene.points, camera, scene.transform)
    seeds = seeds[np.random.default_rng(0).permutation(len(seeds))[:_MOST_DOTS]]
    picture = seeds_over_image(image, seeds.rasterize(camera.shape)[0], limits)
    picture = cv2.addWeighted(picture, 0.65, image, 0.2, 0)
    ends, weight, signed, _ = find_outlines(scene, 0.1)
    for at in camera.project(ends.mean(axis=0)[(weight > _CLEAR_OUTLINE) & ~signed]):
        cv2.circle(picture, (round(at[0]), round(at[1])), 1, (255, 255, 255), -1)
    return np.asarray(picture)
