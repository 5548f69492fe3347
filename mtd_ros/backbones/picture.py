"""The photograph on which engines are checked and machines are timed.

coffee.jpg is by Rachel Michetti, courtesy of Pikolo Espresso Bar, under CC0, from scikit-image's
sample data.
"""

from pathlib import Path

import cv2
import numpy as np

from mtd_ros.arrays import Array


def sample_picture(shape: tuple[int, int]) -> Array:
    """The photograph as uint8 RGB, stretched to (height, width)."""
    encoded = np.fromfile(Path(__file__).with_name("coffee.jpg"), np.uint8)
    picture = cv2.cvtColor(cv2.imdecode(encoded, cv2.IMREAD_COLOR), cv2.COLOR_BGR2RGB)
    return cv2.resize(picture, shape[::-1], interpolation=cv2.INTER_LINEAR)
