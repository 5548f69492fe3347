"""Real scans and a real network, through the separate nodes."""

from functools import partial

import numpy as np
import pytest

from mtd_ros import Completer, Config
from mtd_ros.frame import Frame
from mtd_ros.messages import read_camera, read_depth, read_fields, read_header, read_pixels
from mtd_ros.outputs.metrics import global_fit
from mtd_ros.seeds.measurements import Cloud
from mtd_ros.seeds.sweeps import Sweep
from mtd_ros.step import Step
from support.kitti_drive import Drive
from support.ros import Rig, abs_rel

sensor_msgs = pytest.importorskip("sensor_msgs.msg")
Image, CameraInfo, PointCloud2 = sensor_msgs.Image, sensor_msgs.CameraInfo, sensor_msgs.PointCloud2


@pytest.mark.parametrize("launched", [None, "separate", "single"])
def test_five_scans_come_back_as_metric_depth(shared, launched):
    drive, model = Drive(shared), shared / "models/mobilepydnet.onnx"
    library = Completer(Config(model=str(model)))
    with Rig() as rig:
        if launched:
            rig.launch("lidar_camera", model=model, extrinsics=drive.extrinsics, layout=launched)
        else:
            for node in ("backbone_node", "seed_node", "depth_node"):
                rig.start(node, model=model, extrinsics=drive.extrinsics)
        readers = 1 if launched == "single" else 2
        depths = rig.collect(Image, "depth/image")
        confidences = rig.collect(Image, "depth/confidence")
        infos = rig.collect(CameraInfo, "depth/camera_info")
        clouds = rig.collect(PointCloud2, "depth/points")
        rig.connect(
            {
                "image": (Image, readers),
                "camera_info": (CameraInfo, readers),
                "points": (PointCloud2, 1),
            }
        )
        answers = [rig.exchange(partial(drive.messages, index), depths) for index in range(5)]
        rig.wait_until(lambda: confidences and infos and clouds, "the other outputs")
        status, values = rig.status("pipeline_node" if launched == "single" else "depth_node")
        rig.assert_clean_exit()

    for index, answer in enumerate(answers):
        assert (answer.encoding, read_header(answer).frame) == ("32FC1", "camera_optical")
        depth, sparse = read_depth(answer), drive.sparse(drive.given[index])
        truth = np.where(sparse > 0, 0, drive.sparse(drive.withheld[index]))
        cloud = Cloud("points", [Sweep(drive.given[index][:, :3], 0)], drive.transform)
        frame = Frame(drive.images[index], drive.camera, [cloud], library.config)
        expected = Step(completer=library).run(frame)
        assert np.count_nonzero(truth) > 5000
        # Some withheld points lie behind what the camera sees, which the median ignores.
        assert np.median(np.abs(depth[truth > 0] / truth[truth > 0] - 1)) < 0.03
        assert abs_rel(depth, truth) < 0.7 * abs_rel(global_fit(expected.relative, sparse), truth)
        assert np.mean(np.isfinite(depth) != np.isfinite(expected.masked)) < 1e-3
        assert abs_rel(depth, expected.depth * np.isfinite(depth)) < 1e-4
    assert read_camera(infos[-1]) == drive.camera
    confidence = read_pixels(confidences[-1])[0]
    assert 0 <= confidence.min() < confidence.max() <= 1
    assert len(read_fields(clouds[-1], ["x", "y", "z", "rgb"])) > 0.8 * np.isfinite(depth).sum()
    assert np.isfinite(depth[len(depth) // 2 :]).mean() > 0.99
    assert "look wrong" not in status.message
    assert int(values["seeds"]) > 5000
