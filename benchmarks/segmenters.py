"""Time the segmenters against scikit-image's Felzenszwalb, on a 480x640 photograph."""

import timeit
from functools import partial

import cv2
import numpy as np
from skimage import data, segmentation

from mtd_ros.core.felzenszwalb import felzenszwalb
from mtd_ros.core.segments import METHODS, segment


def main() -> None:
    image = cv2.resize(data.coffee(), (640, 480))
    calls = {
        "scikit-image": partial(segmentation.felzenszwalb, image, 60, sigma=0, min_size=80),
        "our kernel, same settings": partial(felzenszwalb, image, 60, min_size=80),
        **{
            f"segment, {method}, {count} segments": partial(segment, image, count, method)
            for method in METHODS
            for count in (400, 1300)
        },
    }
    seconds = {
        name: np.median(timeit.repeat(call, number=1, repeat=5)) for name, call in calls.items()
    }
    for name, taken in seconds.items():
        print(f"{name:38} {1e3 * taken:6.1f} ms  {taken / seconds['scikit-image']:.3f}")


if __name__ == "__main__":
    main()
