"""One rig, written down as each calibration tool would."""

import json

import cv2
import numpy as np
import yaml

from mtd_ros import transforms
from mtd_ros.camera import Camera

D = [-0.25, 0.07, 0.001, -0.002]
CAMERA = Camera(640, 480, 500.5, 501.0, 320.0, 240.0, distortion=tuple(D))
FISHEYE = Camera(640, 480, *CAMERA.intrinsics, "equidistant", tuple(D))
CAMERA_FROM_LIDAR = transforms.from_pose([0.1, -0.2, 0.3, 0.5, -0.5, 0.5, 0.5])
LIDAR_FROM_CAMERA = transforms.invert(CAMERA_FROM_LIDAR)


def dump(document):
    return yaml.safe_dump(document, default_flow_style=None, sort_keys=False)


def opencv(suffix, **entries):
    storage = cv2.FileStorage(suffix, cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    for key, value in entries.items():
        storage.write(key, value)
    return storage.releaseAndGetString()


def opencv_sample(suffix, fisheye=0):
    return opencv(
        suffix,
        calibration_time="Mon 1 Jan 10:00:00 2024",
        image_width=640,
        image_height=480,
        board_width=9,
        fix_aspect_ratio=1.0,
        fisheye_model=fisheye,
        camera_matrix=CAMERA.matrix,
        distortion_coefficients=np.array(D)[:, None],
        avg_reprojection_error=0.2,
        extrinsic_parameters=np.ones((2, 6)),
    )


def autoware(lidar_from_camera=LIDAR_FROM_CAMERA):
    matrices = {"CameraExtrinsicMat": lidar_from_camera, "CameraMat": CAMERA.matrix}
    text = opencv(".yaml", **matrices, DistCoeff=np.array([[*D, 0]]))
    return text + "ImageSize: [ 640, 480 ]\nReprojectionError: 0.3\nDistModel: plumb_bob\n"


def kalibr_camera(number=0, **changes):
    return {
        "T_cam_imu": LIDAR_FROM_CAMERA.tolist(),
        "cam_overlaps": [1 - number],
        "camera_model": "pinhole",
        "distortion_coeffs": list(D),
        "distortion_model": "radtan",
        "intrinsics": [500.5 + number, 501.0, 320.0, 240.0],
        "resolution": [640, 480],
        "rostopic": f"/rig/eye{number}/image_raw",
        "timeshift_cam_imu": 0.004,
    } | changes


def euroc(number=0):
    camera = kalibr_camera(number)
    return "%YAML:1.0\n" + dump(
        {
            "sensor_type": "camera",
            "T_BS": {"cols": 4, "rows": 4, "data": LIDAR_FROM_CAMERA.ravel().tolist()},
            "rate_hz": 20,
            **{key: camera[key] for key in ("resolution", "camera_model", "intrinsics")},
            "distortion_model": "radial-tangential",
            "distortion_coefficients": D,
        }
    )


def direct_visual(model="plumb_bob", result="T_lidar_camera"):
    camera = {"camera_model": model, "distortion_coeffs": D, "intrinsics": CAMERA.intrinsics}
    results = {
        "init_T_lidar_camera_auto": [0.5, 0, 0, 0, 0, 0, 1],
        result: transforms.to_pose(LIDAR_FROM_CAMERA).tolist(),
    }
    meta = {"bag_names": ["2024_01"], "image_topic": "/image"}
    return json.dumps({"camera": camera, "meta": meta, "results": results}, indent=2)


def fast_livo_camera(fisheye=False):
    names = ("k1", "k2", "k3", "k4") if fisheye else ("cam_d0", "cam_d1", "cam_d2", "cam_d3")
    return {
        "cam_model": "EquidistantCamera" if fisheye else "Pinhole",
        "cam_width": 640,
        "cam_height": 480,
        "scale": 0.5,
        **{f"cam_{name}": getattr(CAMERA, name) for name in ("fx", "fy", "cx", "cy")},
        **dict(zip(names, D, strict=True)),
    }


def fast_livo_rig(transform=CAMERA_FROM_LIDAR):
    placement = {
        "extrinsic_T": [0.04, 0.02, -0.03],
        "extrinsic_R": [1, 0, 0, 0, 1, 0, 0, 0, 1],
        "Rcl": transform[:3, :3].ravel().tolist(),
        "Pcl": transform[:3, 3].tolist(),
    }
    return {"common": {"img_en": 1}, "extrin_calib": placement, "vio": {"patch_size": 8}}


def ost(name="narrow_stereo", distortion=(*D, 0), shift=0):
    blocks = {
        "camera matrix": CAMERA.matrix,
        "distortion": [distortion],
        "rectification": np.eye(3),
        "projection": [[450, 0, 321, shift], [0, 450, 241, 0], [0, 0, 1, 0]],
    }
    text = f"# oST version 5.0 parameters\n\n\n[image]\n\nwidth\n640\n\nheight\n480\n\n[{name}]\n"
    for title, rows in blocks.items():
        text += f"\n{title}\n" + "".join(" ".join(f"{v:f}" for v in row) + "\n" for row in rows)
    return text


def dso(model="", coefficients=(0,), shares=True, view="none"):
    lens = np.array(CAMERA.intrinsics)
    lens = (lens + np.array([0, 0, 0.5, 0.5])) / [640, 480, 640, 480] if shares else lens
    numbers = " ".join(map(str, [*lens.tolist(), *coefficients]))
    return f"{model} {numbers}\n640 480\n{view}\n512 384\n".lstrip()


def samples():
    """By file name: the text, its camera, and whether it places the LiDAR."""
    fast_livo = fast_livo_rig() | fast_livo_camera()
    return {
        "camchain.yaml": (dump({"cam0": kalibr_camera()}), CAMERA, False),
        "equi.yaml": (
            dump({"cam0": kalibr_camera(distortion_model="equidistant")}),
            FISHEYE,
            False,
        ),
        "sensor.yaml": (euroc(), CAMERA, False),
        "calib.json": (direct_visual(), CAMERA, True),
        "fisheye.json": (direct_visual("fisheye"), FISHEYE, True),
        "autoware.yml": (autoware(), CAMERA, True),
        "livo.yaml": (dump(fast_livo), CAMERA, True),
        "livo.txt": (dump(fast_livo_camera() | fast_livo["extrin_calib"]), CAMERA, True),
        "livo_ros2.yaml": (dump({"/**": {"ros__parameters": fast_livo}}), CAMERA, True),
        "livo_fisheye.yaml": (dump(fast_livo_camera(fisheye=True)), FISHEYE, False),
        "camera.txt": (dso("RadTan", D, False, "crop"), CAMERA, False),
        "dso_fisheye.txt": (dso("EquiDistant", D, False, "0.4 0.5 0.5 0.5 0"), FISHEYE, False),
        "ost.txt": (ost(), CAMERA, False),
        "fisheye.ini": (ost(distortion=D), FISHEYE, False),
        "opencv.xml": (opencv_sample(".xml"), CAMERA, False),
        "fisheye.xml": (opencv_sample(".xml", 1), FISHEYE, False),
        "fisheye.yml": (opencv_sample(".yml", 1), FISHEYE, False),
        "opencv.json": (opencv_sample(".json"), CAMERA, False),
    }
