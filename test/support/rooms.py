"""Small synthetic scenes with exact depth, for tests of the back end."""

from typing import NamedTuple

import cv2
import numpy as np

HEIGHT, WIDTH, FOCAL = 240, 320, 260.0


class Scene(NamedTuple):
    image: np.ndarray
    depth: np.ndarray

    def seeds(self, count, seed=0):
        at = np.random.default_rng(seed).choice(self.depth.size, count, replace=False)
        sparse = np.zeros_like(self.depth)
        sparse.flat[at] = self.depth.flat[at]
        return sparse

    def error(self, depth):
        return np.abs(depth / self.depth - 1)

    def warped_prior(self, amount=0.15, seed=0):
        """Inverse depth with a smooth error of scale, and soft edges."""
        return cv2.GaussianBlur(np.exp(amount * smooth_noise(4, seed)) / self.depth, (0, 0), 1)


def smooth_noise(cells, seed=0):
    grid = np.random.default_rng(seed).standard_normal((cells, cells)).astype(np.float32)
    return cv2.resize(grid, (WIDTH, HEIGHT), interpolation=cv2.INTER_CUBIC)


def paint(depth, *patches, background=(150, 150, 150)):
    """A scene from a depth map and (region, colour) patches, with camera noise."""
    image = np.full((HEIGHT, WIDTH, 3), background, float)
    for region, colour in patches:
        image[region] = colour
    image += np.random.default_rng(1).normal(0, 4, image.shape)
    return Scene(np.clip(image, 0, 255).astype(np.uint8), depth.astype(np.float32))


def plane():
    rows, columns = np.indices((HEIGHT, WIDTH))
    return paint(1 / (0.2 + 0.3 * rows / HEIGHT + 0.1 * columns / WIDTH))


def room():
    """A slanted wall, a floor, a box and a ball."""
    rows, columns = np.indices((HEIGHT, WIDTH))
    wall, floor = 0.16 + 0.08 * columns / WIDTH, (rows - 110) / (1.2 * FOCAL)
    inverse = np.maximum(wall, floor)
    box, radius = np.s_[90:200, 40:120], np.hypot(rows - 120, columns - 230) / 45
    inverse[box] = 0.45
    inverse[radius < 1] = 0.5 + 0.08 * np.sqrt(1 - radius[radius < 1] ** 2)
    patches = (floor > wall, (110, 80, 50)), (box, (40, 90, 200)), (radius < 1, (210, 50, 50))
    return paint(1 / inverse, *patches)


def wall_with(region, metres, wall=10.0):
    depth = np.full((HEIGHT, WIDTH), wall)
    depth[region] = metres
    return paint(depth, (region, (200, 110, 60)))


def street():
    """Ground that runs 100 m to a horizon at row 80, under a sky. Returns the prior too."""
    inverse = np.maximum((np.indices((HEIGHT, WIDTH))[0] - 80) / (1.5 * FOCAL), 0)
    scene = paint(1 / np.maximum(inverse, 0.01), (np.s_[:80], (150, 190, 250)))
    return scene, inverse.astype(np.float32)
