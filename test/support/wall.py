"""A textured wall, seen by a small camera from anywhere in front of it."""

import cv2
import numpy as np

from mtd_ros.camera import Camera

CAMERA = Camera.pinhole(160, 120, 150, 150, 79.5, 59.5)
DISTANCE = 2.0


def texture(shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=shape).astype(np.float32)
    grey = cv2.normalize(cv2.GaussianBlur(noise, (0, 0), 1.5), None, 0, 255, cv2.NORM_MINMAX)
    return np.repeat(grey.astype(np.uint8)[..., None], 3, axis=2)


def photograph(pose=None):
    """The wall z = DISTANCE from a camera-to-world pose."""
    pose = np.eye(4) if pose is None else pose
    rays = CAMERA.rays @ pose[:3, :3].T
    hits = pose[:3, 3] + rays * ((DISTANCE - pose[2, 3]) / rays[..., 2:])
    at = (hits[..., :2] * 75 + 200).astype(np.float32)
    return cv2.remap(texture((400, 400)), at, None, cv2.INTER_LINEAR)


def moved(x, y=0.0, z=0.0):
    pose = np.eye(4)
    pose[:3, 3] = x, y, z
    return pose
