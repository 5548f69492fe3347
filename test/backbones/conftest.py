import sys

import pytest

from mtd_ros.backbones import store
from mtd_ros.backbones.picture import sample_picture
from support.tensorrt_double import VERSIONS, Jetson
from support.tiny_models import depth_network


@pytest.fixture(autouse=True)
def empty_store(tmp_path, monkeypatch):
    monkeypatch.setenv("MTD_CACHE_DIR", str(tmp_path / "cache"))
    return store.models_folder()


@pytest.fixture
def network(tmp_path):
    return depth_network(tmp_path / "tiny.onnx")


@pytest.fixture
def image():
    """Not the picture on which engines are checked."""
    return sample_picture((96, 128))[::-1, ::-1].copy()


@pytest.fixture
def no_tensorrt(monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorrt", None)


@pytest.fixture
def plug_in(monkeypatch):
    """Installs a double of a TensorRT version, and fails the test if it was leaked or misused."""
    from mtd_ros.backbones.gpu.engine import tensorrt_logger

    plugged = []

    def install(version):
        plugged.append(Jetson(version))
        for name, module in plugged[-1].modules().items():
            monkeypatch.setitem(sys.modules, name, module)
        return plugged[-1]

    tensorrt_logger.cache_clear()
    yield install
    tensorrt_logger.cache_clear()
    for jetson in plugged:
        jetson.assert_clean()


@pytest.fixture(params=VERSIONS)
def jetson(request, plug_in):
    return plug_in(request.param)
