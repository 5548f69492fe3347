import cv2
import numpy as np
import pytest


@pytest.fixture(scope="session")
def photographs(tmp_path_factory):
    """A folder of twelve pictures of discs."""
    folder, random = tmp_path_factory.mktemp("photographs"), np.random.default_rng(0)
    for number in range(12):
        picture = np.full((72, 96, 3), random.integers(60, 200, 3), np.uint8)
        for _ in range(5):
            x, y, radius = random.integers((0, 0, 8), (96, 72, 30)).tolist()
            cv2.circle(picture, (x, y), radius, random.integers(0, 255, 3).tolist(), -1)
        cv2.imwrite(str(folder / f"{number:02}.png"), picture)
    return folder


@pytest.fixture(scope="session")
def onnx_teacher(tmp_path_factory):
    pytest.importorskip("onnx")
    from support.tiny_models import SPEC, channel_network

    path = channel_network(tmp_path_factory.mktemp("teacher") / "redness.onnx")
    path.with_suffix(".yaml").write_text(SPEC)
    return path


@pytest.fixture(scope="module")
def one_thread():
    """Sums then add up in the same order as in the processes that the tests start."""
    torch = pytest.importorskip("torch")
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)
