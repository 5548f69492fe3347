import shlex

import numpy as np
import pytest

from mtd_ros.cli.main import main
from mtd_ros.files.clouds import read_cloud
from mtd_ros.files.images import read_image, read_pixels, write_png
from mtd_ros.files.ply import write_ply
from support.colmap_model import PIXELS, write_text_model
from support.wall import CAMERA, DISTANCE, moved, photograph

LIDAR = "--calib camera.txt --extrinsics -0.1,0,0,0.5,-0.5,0.5,0.5"
POSED = "--calib camera.txt --pose 0,0,0,0,0,0,1"
RIGHT_POSE = "0.2,0,0,0,0,0,1"


@pytest.fixture
def complete(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder where every kind of seed shows the same wall."""
    monkeypatch.chdir(tmp_path)
    sparse = np.zeros(CAMERA.shape, np.float32)
    sparse[5::10, 5::10] = DISTANCE
    x, y, z = CAMERA.unproject(sparse)[sparse > 0].T
    write_png("image.png", photograph())
    write_png("right.png", photograph(moved(0.2)))
    write_png("sparse.png", (256 * sparse).astype(np.uint16))
    write_ply("optical.ply", np.stack([x, y, z], 1), np.uint8(0))
    np.stack([z, -x - 0.1, -y, 0 * z], 1).tofile("scan.bin")
    maps = {"sparse": sparse, "none": 0 * sparse, "small": sparse[:50], "disparity": sparse * 7.5}
    for name, values in {**maps, "dense": np.full(CAMERA.shape, DISTANCE)}.items():
        np.save(name, values)
    np.savetxt(
        "pixels.csv", np.pad(PIXELS, ((0, 0), (0, 1)), constant_values=2), header="u v depth"
    )
    np.savetxt("matches.csv", np.hstack([PIXELS, PIXELS - (15, 0)]), header="u v u2 v2")
    np.savetxt("camera.txt", CAMERA.intrinsics)
    write_text_model(tmp_path / "model", "image.png")

    def run(options):
        code = main(shlex.split(f"complete --image image.png --model none {options}"))
        return code, capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "options",
    [
        "--seeds sparse.png --depth-scale 256",
        "--seeds sparse.npy",
        "--seeds pixels.csv --seeds sparse.npy",
        "--seeds optical.ply --calib camera.txt",
        "--seeds dense.npy --rectify",
        f"--seeds scan.bin {LIDAR}",
        f"--radar scan.bin {LIDAR}",
        "--right right.png --calib camera.txt --baseline 0.2",
        "--disparity disparity.npy --calib camera.txt --baseline 0.2",
        f"--view right.png {RIGHT_POSE} {POSED}",
        f"--matches matches.csv {RIGHT_POSE} {POSED}",
        "--colmap model --colmap-scale 2",
        "--metric-depth dense.npy",
    ],
)
def test_every_kind_of_seed_gives_the_wall(complete, options):
    assert complete(f"{options} -o out.npy")[0] == 0
    depth = np.load("out.npy")
    assert depth.shape == CAMERA.shape
    assert np.mean(np.abs(depth - DISTANCE) < 0.06) > 0.9


def test_every_output_states_its_unit(complete):
    code, printed = complete(
        "--seeds sparse.png --depth-scale 256 --calib camera.txt --baseline 0.2 -o a/d.png "
        "-o a/d.PLY --output-confidence a/c.npy --output-disparity a/s.npy --output-picture a/p.png"
    )
    assert code == 0
    assert "256 units per metre" in printed.out
    np.testing.assert_allclose(read_pixels("a/d.png"), 512, atol=2)
    np.testing.assert_allclose(read_cloud("a/d.PLY")[:, 2], DISTANCE, atol=0.01)
    np.testing.assert_allclose(np.load("a/s.npy"), 15, atol=0.1)
    assert 0 < np.load("a/c.npy").mean() <= 1
    assert read_image("a/p.png").shape[1] > 2 * CAMERA.width


def test_masks_apply_and_a_given_prior_is_used(complete):
    depth = 1 / np.tile(np.linspace(1, 0.2, CAMERA.width), (CAMERA.height, 1))
    np.save("prior.npy", 3 / depth + 1)
    np.save("ramp.npy", depth * (np.load("sparse.npy") > 0))
    assert complete("--seeds ramp.npy --relative prior.npy --set max_depth=3 -o out.npy")[0] == 0
    out = np.load("out.npy")
    np.testing.assert_allclose(out[depth < 2.9], depth[depth < 2.9], rtol=0.02)
    assert np.isnan(out[depth > 3.1]).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "no seeds are given"),
        ("--seeds none.npy", "gives no seeds"),
        ("--seeds small.npy", "160x50 but the image is 160x120"),
        ("--seeds absent.png", "cannot read absent.png"),
        ("--seeds sparse.png", "--depth-scale"),
        ("--seeds sparse.npy --depth-scale 256", "--output-scale"),
        ("--seeds scan.bin", "--calib"),
        ("--seeds scan.bin --calib camera.txt", "--extrinsics"),
        ("--seeds sparse.npy --set colour=red", "colour"),
        ("--seeds sparse.npy -o out.jpg", ".png or .npy or .ply"),
        ("--seeds sparse.npy -o out.ply", "--calib"),
        ("--seeds sparse.npy -o image.png", "also an input"),
        ("--seeds sparse.npy --output-scale 0", "units per metre"),
        ("--seeds sparse.npy --output-disparity d.npy --calib camera.txt", "--baseline"),
        ("--seeds sparse.npy --output-confidence image.png/c.npy", "image.png"),
        ("--colmap model", "--colmap-scale"),
        ("--radar scan.bin --calib camera.txt", "--radar-extrinsics"),
        (f"--view right.png {RIGHT_POSE} --calib camera.txt", "--pose"),
        (f"--view right.png -{RIGHT_POSE} {POSED}", "camera-to-world"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(complete, tmp_path, options, cause):
    (tmp_path / "out.png").write_text("an earlier result")
    before = sorted(tmp_path.rglob("*"))
    code, printed = complete(f"{options} -o out.png")
    assert code == 1
    assert printed.err.count("\n") == 1
    assert cause in printed.err
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / "out.png").read_text() == "an earlier result"


def test_a_real_kitti_frame(shared, tmp_path):
    drive, output = shared / "data/raw/kitti_raw_seq", tmp_path / "depth.npy"
    arguments = {
        "--image": drive / "image_02/0000000000.png",
        "--seeds": drive / "velodyne/0000000000.bin",
        "--calib": drive,
        "--model": shared / "models/tcsmallnet.onnx",
        "-o": output,
    }
    assert main(["complete", *(str(word) for pair in arguments.items() for word in pair)]) == 0
    boot_of_the_car_ahead = np.load(output)[260:300, 600:680]
    assert np.median(boot_of_the_car_ahead) == pytest.approx(7.9, abs=0.3)
