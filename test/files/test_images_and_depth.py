import cv2
import numpy as np
import pytest

from mtd_ros.errors import InputError
from mtd_ros.files.depth import read_depth, read_disparity, write_depth_png
from mtd_ros.files.images import read_image, read_pixels, write_png
from support.wall import texture


def test_colour_order_survives(tmp_path):
    image = np.full((8, 8, 3), (200, 100, 0), np.uint8)
    write_png(tmp_path / "bild ü.png", image)
    np.testing.assert_array_equal(read_image(tmp_path / "bild ü.png"), image)
    assert read_pixels(tmp_path / "bild ü.png")[0, 0].tolist() == [0, 100, 200]


@pytest.mark.parametrize(
    "stored",
    [
        np.full((8, 8), 200, np.uint8),
        np.full((8, 8, 4), 200, np.uint8),
        np.full((8, 8), 200 << 4, np.uint16),
        np.full((8, 8, 3), 200 << 8, np.uint16),
    ],
)
def test_grey_alpha_and_deep_images_become_rgb(tmp_path, stored):
    cv2.imwrite(str(tmp_path / "a.png"), stored)
    np.testing.assert_array_equal(read_image(tmp_path / "a.png"), np.full((8, 8, 3), 200))


@pytest.mark.parametrize("suffix", [".png", ".jpg"])
def test_a_cut_image_is_refused_without_the_decoder_s_noise(tmp_path, capfd, suffix):
    path = tmp_path / f"a{suffix}"
    data = cv2.imencode(suffix, texture((64, 64)))[1].tobytes()
    path.write_bytes(data + b"trailer")
    assert read_image(path).shape == (64, 64, 3)
    path.write_bytes(data[: len(data) * 2 // 3])
    with pytest.raises(InputError, match="cut short"):
        read_image(path)
    assert not capfd.readouterr().err


@pytest.mark.parametrize(
    ("name", "value", "scale"),
    [
        ("a.png", np.uint16(2000), 1000),
        ("a.png", np.uint16(10000), 5000),
        ("a.tiff", np.float32(2), None),
        ("a.pfm", np.float32(2), None),
        ("a.npy", np.float16(2), None),
        ("a.npy", np.float64(2000), 1000),
        ("a.npy", np.int32(512), 256),
    ],
)
def test_a_wall_is_two_metres_in_any_stated_unit(tmp_path, name, value, scale):
    save = np.save if name.endswith("npy") else cv2.imwrite
    save(str(tmp_path / name), np.full((8, 9), value))
    np.testing.assert_array_equal(read_depth(tmp_path / name, scale), np.full((8, 9), 2))


@pytest.mark.parametrize(
    ("stored", "scale", "cause"),
    [
        (np.full((8, 8), 2000, np.uint16), None, "--depth-scale"),
        (np.full((8, 8), 2000.0), None, "unlikely in metres"),
        (np.full((8, 8), 20, np.uint8), 10, "8 bits"),
        (np.ones((8, 8, 3)), None, "one number for each pixel"),
        (np.ones((8, 8)), 0, "depth scale is 0"),
        (np.array([{}]), None, "not a whole NPY"),
    ],
)
def test_unclear_depth_is_refused(tmp_path, stored, scale, cause):
    np.save(tmp_path / "a.npy", stored)
    with pytest.raises(InputError, match=cause):
        read_depth(tmp_path / "a.npy", scale)


def test_marks_for_no_value_become_zero_and_batch_axes_go(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[[[np.nan, np.inf], [-1, 3]]]]))
    assert read_depth(tmp_path / "a.npy").tolist() == [[0, 0], [0, 3]]


def test_far_depth_is_zero_in_a_png_and_never_wraps(tmp_path, caplog):
    write_depth_png(tmp_path / "a.png", np.array([[2, 70, np.nan]], np.float32))
    assert read_pixels(tmp_path / "a.png").tolist() == [[2000, 0, 0]]
    assert "1 pixels are saved as 0" in caplog.text
    with pytest.raises(InputError, match="no value fits"):
        write_depth_png(tmp_path / "b.png", np.full((2, 2), 70.0))
    assert not (tmp_path / "b.png").exists()


def test_integer_disparity_needs_its_scale(tmp_path):
    write_png(tmp_path / "a.png", np.full((2, 2), 640, np.uint16))
    assert read_disparity(tmp_path / "a.png", 256)[0, 0] == 2.5
    with pytest.raises(InputError, match="units per pixel"):
        read_disparity(tmp_path / "a.png")


@pytest.mark.parametrize(("factor", "dtype"), [(b"-0.003922", "<f4"), (b"1.0", ">f4")])
def test_a_pfm_runs_upward_and_its_factor_is_no_unit(tmp_path, factor, dtype):
    (tmp_path / "a.pfm").write_bytes(b"Pf\n1 2\n%b\n" % factor + np.array([7, 9], dtype).tobytes())
    assert read_disparity(tmp_path / "a.pfm").tolist() == [[9], [7]]
