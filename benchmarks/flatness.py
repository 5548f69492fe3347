"""How flat the walls and floors of real D455 frames are, before and after rectifying.

    python benchmarks/flatness.py ../shared/data/frames/realsense_nogt [-o DIR]

The frames have no truth, so each region is held against its own robust plane. The regions are
model-labelled. `-o` draws each frame's depth and normals, before and after.
"""

import argparse
import json
from pathlib import Path

import cv2
import numpy as np

from mtd_ros import Completer
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.files.depth import read_depth
from mtd_ros.files.images import read_image, write_png
from mtd_ros.outputs.views import colourise, depth_range

PLANES = {
    "lab_19": {
        "wall": [(30, 20), (610, 20), (610, 370), (30, 370)],
        "floor": [(0, 425), (639, 425), (639, 479), (0, 479)],
    },
    "lab_44": {
        "left wall": [(20, 20), (160, 20), (160, 370), (20, 470)],
        "right wall": [(420, 20), (610, 20), (610, 470), (420, 370)],
        "floor": [(200, 375), (385, 375), (470, 475), (100, 475)],
    },
    "lab_52": {
        "wall": [(25, 30), (240, 80), (240, 250), (25, 350)],
        "floor": [(290, 260), (410, 260), (440, 475), (20, 475), (20, 410)],
    },
    "lab_60": {
        "wall": [(25, 40), (380, 150), (380, 300), (25, 450)],
        "floor": [(470, 290), (570, 290), (610, 475), (130, 475)],
    },
}


def normals(points: Array) -> Array:
    """HxWx3 unit vectors, each from the points two pixels away; NaN beside a hole."""
    down, across = (np.roll(points, -2, axis) - np.roll(points, 2, axis) for axis in (0, 1))
    crossed = np.cross(down, across)
    return crossed / np.linalg.norm(crossed, axis=2, keepdims=True)


def flatness(points: Array, corners: list[tuple[int, int]]) -> tuple[float, float]:
    """The RMS distance from the plane in millimetres, and the normals' mean angle in degrees."""
    inside = cv2.fillPoly(np.zeros(points.shape[:2], np.uint8), [np.array(corners)], (1,)) > 0
    inside &= np.isfinite(points[..., 2])
    some = kept = points[inside]
    for _ in range(5):  # n . p = 1, fitted in inverse depth, where a stereo camera's noise is even.
        normal = np.linalg.lstsq(kept / kept[:, 2:], 1 / kept[:, 2], rcond=None)[0]
        distances = np.abs(some @ normal - 1) / np.linalg.norm(normal)
        kept = some[distances < 4 * np.median(distances)]
    cosines = np.abs(normals(points)[2:-2, 2:-2][inside[2:-2, 2:-2]] @ normal) / np.linalg.norm(
        normal
    )
    return 1e3 * np.sqrt(np.mean(distances**2)), np.degrees(
        np.nanmean(np.arccos(cosines.clip(0, 1)))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("frames", type=Path)
    parser.add_argument("-o", "--output", type=Path)
    args, completer = parser.parse_args(), Completer()
    print("| Frame | Plane | RMS in mm: raw | Rectified | Normals in degrees: raw | Rectified |")
    for name, planes in PLANES.items():
        folder = args.frames / name
        meta = json.loads((folder / "meta.json").read_text())
        image = read_image(next(folder.glob("rgb.*")))
        raw = read_depth(folder / "raw.png", meta["depth_scale"])
        camera = Camera.pinhole(raw.shape[1], raw.shape[0], *meta["K"])
        depths = np.where(raw > 0, raw, np.nan), completer.rectify(image, raw).depth
        clouds = [camera.rays * depth[..., None] for depth in depths]
        for plane, corners in planes.items():
            (rough, tilted), (smooth, level) = (flatness(cloud, corners) for cloud in clouds)
            print(
                f"| `{name}` | {plane} | {rough:.0f} | {smooth:.0f} | {tilted:.0f} | {level:.0f} |"
            )
        if args.output:
            top = [colourise(depth, depth_range(raw)) for depth in depths]
            bottom = [np.uint8(np.nan_to_num(127 - 127 * normals(cloud))) for cloud in clouds]
            write_png(args.output / f"{name}.png", np.vstack([np.hstack(top), np.hstack(bottom)]))


if __name__ == "__main__":
    main()
