"""The simulated LiDAR of the demo, the evaluation, the tests and the benchmarks.

Like a real one it stands apart from the camera, sees only a band, and gets nothing from the sky.
"""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera, _depth_behind

_FARTHEST = 120.0
_PASSES_BEHIND = 1.1
"""A ray that is this many times deeper than a surface, on coming to its outline, misses it."""
_MOST_STEPS = 400


def beam_directions(bearings: Array, elevations: Array) -> Array:
    """Firings x beams x 3 unit vectors, with x forward and z up, from angles in radians."""
    bearing, elevation = np.meshgrid(bearings, elevations, indexing="ij")
    level = np.cos(elevation)
    return np.stack([level * np.cos(bearing), level * np.sin(bearing), np.sin(elevation)], axis=-1)


def scan_depth_map(
    depth: Array, camera: Camera, mount: Array, directions: Array, noise: Array | float = 0.0
) -> Array:
    """Nx3 float32 returns in the LiDAR's frame. `noise` is metres to add to each ray's range."""
    ranges = cast_at_depth_map(depth, camera, mount, directions) + noise
    returned = np.isfinite(ranges)
    return (directions[returned] * ranges[returned][:, None]).astype(np.float32)


def cast_at_depth_map(depth: Array, camera: Camera, mount: Array, directions: Array) -> Array:
    """Each ray's range in the scene that `depth` shows; inf where it meets nothing known.

    `depth` is HxW metres, 0 for no value, and `mount` leads from the LiDAR into the optical frame.
    Behind an object its background is taken to go on, so some returns are hidden from the camera.
    """
    pose = camera.from_optical @ mount
    origin, rays = pose[:3, 3], directions.reshape(-1, 3) @ pose[:3, :3].T
    surfaces = np.where((depth > 0) & (depth < _FARTHEST), depth, np.inf)
    ranges, ahead = np.full(len(rays), np.inf), np.full(len(rays), np.inf)
    # Even steps in inverse depth move a ray's picture evenly, here by about a pixel.
    nearest = min(0.9 * surfaces.min(), _FARTHEST)
    parallax = max(camera.fx, camera.fy) * np.linalg.norm(origin) / nearest
    planes = 1 / np.linspace(1 / nearest, 1 / _FARTHEST, int(np.clip(parallax, 8, _MOST_STEPS)))
    flying, passed = np.flatnonzero(rays[:, 2] > 0), 0.0
    for plane in planes[planes > origin[2]]:
        at = origin + rays[flying] * ((plane - origin[2]) / rays[flying, 2:])
        seen = _depth_behind(surfaces, camera, at)
        known = seen < np.inf
        in_the_open = known & (_PASSES_BEHIND * seen >= passed)
        ahead[flying[in_the_open]] = seen[in_the_open]
        arrives = known & (passed <= _PASSES_BEHIND * ahead[flying]) & (ahead[flying] <= plane)
        hit = flying[arrives]
        ranges[hit] = (np.maximum(ahead[hit], passed) - origin[2]) / rays[hit, 2]
        flying, passed = flying[~arrives], plane
    return np.where(ranges > 0, ranges, np.inf).reshape(directions.shape[:-1])
