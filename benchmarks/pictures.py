"""Draws the manual's pictures into docs/pictures, from the demo's scene.

The scene is Middlebury's motorcycle as scikit-image ships it, which may be published with credit
to Scharstein et al. (GCPR 2014). The LiDARs are simulated from its measured depth. The range
camera is a block matcher on its real stereo pair. The room for navigation is rendered.
"""

import argparse
from collections.abc import Mapping
from pathlib import Path

import cv2
import navigation as planner
import numpy as np
from scipy.spatial.transform import Rotation
from skimage.data import stereo_motorcycle

from mtd_ros import Completer, refine_extrinsics, transforms
from mtd_ros.arrays import Array
from mtd_ros.cli.options import add_config_options, config_from
from mtd_ros.demo import DemoScene, load_scene
from mtd_ros.frame import Frame
from mtd_ros.outputs.cloud import colours, positions
from mtd_ros.outputs.views import colourise, depth_range, seeds_over_image
from mtd_ros.seeds.lidar import project_cloud
from mtd_ros.seeds.measurements import Cloud
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import Step

PANEL_WIDTH = 440
TURN = (0.8, -1.5, 0.5)
"""Degrees about the camera's axes by which the LiDAR's pose is wrong."""


def overview(scene: DemoScene, completer: Completer) -> dict[str, Array]:
    # Through the step, as in a node, since a Completer alone does not know the scan's rays.
    scan = Cloud("points", [Sweep(scene.points, 0)], transforms.from_pose(scene.extrinsics))
    frame = Frame(scene.image, scene.camera, [scan], completer.config)
    result, sparse = Step(completer=completer).run(frame), scene.sparse
    limits = depth_range(result.depth)
    return {
        "image": scene.image,
        f"{np.count_nonzero(sparse)} LiDAR points": seeds_over_image(
            scene.image // 3, sparse, limits
        ),
        "depth": colourise(result.depth, limits),
        "cloud": from_aside(result.cloud, scene),
    }


def from_aside(cloud: Array, scene: DemoScene) -> Array:
    """The cloud from a camera that has circled its centre."""
    points = positions(cloud)
    centre = np.median(points, axis=0)
    turn = Rotation.from_euler("yx", (12, 6), degrees=True).apply
    points = turn(points - centre) + np.array([0, 0, 1.2 * centre[2]])
    points, paints = points[order := np.argsort(-points[:, 2])], colours(cloud)[order]
    picture = np.full_like(scene.image, 255)
    pixels = np.rint(scene.camera.project(points)).astype(int)
    inside = ((pixels >= 0) & (pixels < scene.camera.shape[::-1])).all(axis=1)
    picture[pixels[inside, 1], pixels[inside, 0]] = paints[inside]
    drawn = (picture < 255).any(axis=2, keepdims=True)
    return np.where(drawn, picture, cv2.erode(picture, np.ones((2, 2))))  # Closes the gaps.


def range_camera(scene: DemoScene, completer: Completer) -> dict[str, Array]:
    left, right, disparity = stereo_motorcycle()
    greys = (np.pad(cv2.cvtColor(v, cv2.COLOR_RGB2GRAY), ((0, 0), (64, 0))) for v in (left, right))
    matched = cv2.StereoBM_create(numDisparities=64, blockSize=9)
    matched.setSpeckleWindowSize(40)
    matched.setSpeckleRange(16)
    found = matched.compute(*greys)[:, 64:] / 16
    known = scene.truth > 0
    slope, offset = np.polyfit(disparity[known], 1 / scene.truth[known], 1)
    raw = np.where(found > 0, 1 / (slope * found + offset), 0).astype(np.float32)
    result = completer.rectify(scene.image, raw, intrinsics=scene.camera.intrinsics)
    limits = depth_range(scene.truth)
    return {
        "a stereo camera's depth": colourise(raw, limits),
        "rectified": colourise(result.depth, limits),
        "confidence: black 0, white 1": np.dstack([np.uint8(255 * result.confidence)] * 3),
    }


def rig(scene: DemoScene, _: Completer) -> dict[str, Array]:
    right = transforms.from_pose(scene.extrinsics)
    hits = scene.camera.unproject(scene.truth)[::7, ::3][scene.truth[::7, ::3] > 0]
    points = transforms.apply(transforms.invert(right), hits)
    wrong = transforms.from_parts(Rotation.from_rotvec(TURN, degrees=True).as_matrix()) @ right
    given = [scene.image], [points], scene.camera.intrinsics, transforms.to_pose(wrong)
    found = transforms.from_pose(refine_extrinsics(*given).extrinsics)
    grey = np.dstack([cv2.cvtColor(scene.image, cv2.COLOR_RGB2GRAY)] * 3)
    panels, limits = {}, depth_range(scene.truth)
    for name, pose in (("before", wrong), ("after", found)):
        off = np.degrees(
            Rotation.from_matrix((pose @ transforms.invert(right))[:3, :3]).magnitude()
        )
        sparse = project_cloud(points, scene.camera, pose).rasterize(scene.camera.shape)[0]
        dots = seeds_over_image(grey, cv2.dilate(sparse, None), limits)
        panels[f"{name}: {off:.2f} degrees off"] = cv2.addWeighted(dots, 0.7, grey, 0.3, 0)
    return panels


def navigation(_: DemoScene, completer: Completer) -> dict[str, Array]:
    case = planner.room("low box", 2)
    image = case.frame.image
    result = planner.complete(case, completer.config, completer.backbone(image), floor=True)
    grids = planner.beams_alone(case), planner.grid(case, result.masked, result.confidence)
    shades = (np.select([cells == 0, cells > 0], [255, 0], 170).astype(np.uint8) for cells in grids)
    # Ahead is up, and left is left.
    views = [shade.T[171:96:-1, 149:49:-1].repeat(8, 0).repeat(8, 1) for shade in shades]
    return {
        "laser and floor seeds": seeds_over_image(image, cv2.dilate(result.sparse, None)),
        "depth": colourise(result.masked),
        "from above: the laser alone": np.dstack([views[0]] * 3),
        "with the camera": np.dstack([views[1]] * 3),
    }


def side_by_side(panels: Mapping[str, Array]) -> Array:
    tiles = []
    for caption, panel in panels.items():
        size = PANEL_WIDTH, PANEL_WIDTH * panel.shape[0] // panel.shape[1]
        tile = cv2.resize(panel, size, interpolation=cv2.INTER_AREA)
        tile = np.pad(tile, ((32, 0), (2, 2), (0, 0)), constant_values=255)
        cv2.putText(tile, caption, (4, 22), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (0,) * 3, 1, cv2.LINE_AA)
        tiles.append(tile)
    return np.hstack(tiles)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("docs/pictures"))
    add_config_options(parser)
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    scene, completer = load_scene(), Completer(config_from(args))
    for draw in (overview, range_camera, rig, navigation):
        picture = side_by_side(draw(scene, completer))[..., ::-1]
        cv2.imwrite(
            str(args.output / f"{draw.__name__}.jpg"), picture, [cv2.IMWRITE_JPEG_QUALITY, 85]
        )


if __name__ == "__main__":
    main()
