"""A small COLMAP model of the wall, in units of half a metre, as COLMAP's manual lays it out."""

import struct

import numpy as np

from support.wall import CAMERA, DISTANCE

UNITS_PER_METRE = 2.0
PIXELS = np.array([[u, v] for u in range(10, 160, 20) for v in range(10, 120, 20)], float)
"""The first one's point has a large reprojection error."""

_POSE = (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
_POINTS = CAMERA.rays[PIXELS[:, 1].astype(int), PIXELS[:, 0].astype(int)] * DISTANCE * 2 - (0, 0, 1)
_ERRORS = [9.0] + [0.4] * (len(PIXELS) - 1)
_KEYPOINTS = [(5.0, 5.0, -1), *((u + 0.5, v + 0.5, 100 + n) for n, (u, v) in enumerate(PIXELS))]
_CAMERA = (150.0, 80.0, 60.0, 0.0)


def write_text_model(folder, name):
    folder.mkdir(parents=True)

    def line(*values):
        return " ".join(map(str, values)) + "\n"

    images = line(1, *_POSE, 7, "unseen.png") + "\n" + line(2, *_POSE, 7, name)
    points = (
        line(100 + n, *point, 0, 0, 0, _ERRORS[n], 2, n, 3, n) for n, point in enumerate(_POINTS)
    )
    (folder / "cameras.txt").write_text("# list\n" + line(7, "SIMPLE_RADIAL", 160, 120, *_CAMERA))
    (folder / "images.txt").write_text(images + line(*(v for row in _KEYPOINTS for v in row)))
    (folder / "points3D.txt").write_text("".join(points))


def write_binary_model(folder, name):
    folder.mkdir(parents=True)
    image = struct.pack("<QI7dI", 1, 2, *_POSE, 7) + name.encode() + b"\0"
    image += struct.pack("<Q", len(_KEYPOINTS))
    image += b"".join(struct.pack("<ddq", *keypoint) for keypoint in _KEYPOINTS)
    points = b"".join(
        struct.pack("<Q3d3BdQ4I", 100 + n, *point, 0, 0, 0, _ERRORS[n], 2, 2, n, 3, n)
        for n, point in enumerate(_POINTS)
    )
    (folder / "cameras.bin").write_bytes(struct.pack("<QIIQQ4d", 1, 7, 2, 160, 120, *_CAMERA))
    (folder / "images.bin").write_bytes(image)
    (folder / "points3D.bin").write_bytes(struct.pack("<Q", len(_POINTS)) + points)
