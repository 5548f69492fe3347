import os
import re
import subprocess
import sys

import numpy as np
import pytest

from mtd_ros import Config, ModelError, hardware
from mtd_ros.backbones.sessions import import_onnxruntime
from mtd_ros.cli.main import main
from mtd_ros.health import accelerators, dds, doctor, jetson, software
from mtd_ros.health.doctor import self_test
from mtd_ros.health.finding import Grade
from mtd_ros.health.isolation import Check
from support.tensorrt_double import Jetson
from support.tiny_models import depth_network

PROFILE = '<dds xmlns="http://www.eprosima.com"><segment_size>{}</segment_size></dds>'
CYCLONE = '<Domain><Internal><SocketReceiveBufferSize min="10MB"/></Internal></Domain>'


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch, tmp_path):
    for name in list(os.environ):
        if name.startswith(("FASTDDS", "FASTRTPS", "CYCLONEDDS", "RMW_")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("MTD_CACHE_DIR", str(tmp_path))


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Puts a one-file package first on the path of this process and its children."""

    def install(name, code):
        (tmp_path / f"{name}.py").write_text(code)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delitem(sys.modules, name, raising=False)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    return install


@pytest.fixture
def tegra(tmp_path, monkeypatch):
    release = tmp_path / "nv_tegra_release"
    release.write_text("# R36 (release), REVISION: 4.3, GCID: 1, BOARD: generic, EABI: aarch64\n")
    monkeypatch.setattr(hardware, "TEGRA_RELEASE", release)
    monkeypatch.setenv("PATH", str(tmp_path))


def test_the_report_covers_the_machine_and_ends_with_a_timed_self_test(tmp_path, capsys):
    network = depth_network(tmp_path / "tiny.onnx")
    assert main(["doctor", "--model", str(network), "--runtime", "cpu"]) == 0
    report = capsys.readouterr().out
    *lines, _, verdict = report.splitlines()
    assert verdict.startswith("Ready")
    topics = [line[6:20].strip() for line in lines if not line.startswith(" ")]
    wanted = {"ROS", "cv_bridge", "numba", "numba cache", "CUDA", "TensorRT", "ONNX Runtime"}
    assert wanted | {"DDS", "Jetson"} <= set(topics)
    assert topics[-1] == "self-test"
    assert "tiny on cpu fp32" in report
    assert "frames a second" in report


def test_a_self_test_that_cannot_run_fails_with_the_remedy():
    finding = self_test(Config(model="midas-small"))
    assert (finding.level, finding.remedy) == (Grade.FAIL, "run 'mtd model fetch midas-small'")


def test_the_doctor_outlives_every_library(package):
    package("numpy", "import os; os.abort()")
    package("cv2", "raise ImportError('numpy.core.multiarray failed to import')")
    package("numba", "raise AttributeError(\"module 'coverage' has no attribute 'types'\")")
    done = subprocess.run(
        [sys.executable, "-m", "mtd_ros", "doctor"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (1, "")
    assert "numpy fails: it crashed with signal 6" in done.stdout
    assert re.search("FAIL  OpenCV .*\n.* pip install 'numpy<2'", done.stdout)
    assert re.search("FAIL  numba .*\n.* pip install 'coverage>=7.6.1'", done.stdout)
    assert done.stdout.splitlines()[-1].startswith("Not ready")


def test_an_onnxruntime_that_aborts_is_named_with_the_releases_that_work(package):
    package("onnxruntime", "import os; os.abort()")
    finding = Check("ONNX Runtime", "accelerators.check_providers", "onnxruntime").run()
    assert finding.level is Grade.FAIL
    assert finding.detail == "onnxruntime fails: it crashed with signal 6"
    assert "onnxruntime==1.18.1" in finding.remedy


@pytest.mark.parametrize(
    ("code", "words"), [("import time; time.sleep(60)", "hung"), ("raise SystemExit", "ended")]
)
def test_a_library_that_hangs_or_exits_is_named(package, code, words):
    package("cv2", code)
    check = Check("OpenCV", "software.check_opencv", "cv2", timeout=1 if words == "hung" else 60)
    assert f"cv2 fails: it {words}" in check.run().detail


def test_with_cores_offline_an_abort_becomes_an_error(package, monkeypatch):
    package("onnxruntime", "import os; os.abort()")
    monkeypatch.setattr(hardware, "has_arm_cores_offline", lambda: True)
    with pytest.raises(ModelError, match="crashes on import; some releases of"):
        import_onnxruntime()


def test_a_jetson_that_ends_on_its_cpu_fails(tegra, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorrt", None)
    config = Config(model=depth_network(tmp_path / "tiny.onnx"))
    finding = self_test(config, (120, 160))
    assert finding.level is Grade.FAIL
    assert "on the CPU although there is a GPU (tensorrt: cannot import" in finding.remedy
    assert doctor.verdict([finding]) == "Not ready. Mend: self-test."
    assert self_test(config.replace(runtime="cpu"), (120, 160)).level is Grade.OK


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("raise AttributeError('_ARRAY_API not found')", "_ARRAY_API not found"),
        ("import os; os.kill(os.getpid(), 9)", "crashed with signal 9"),
    ],
)
def test_cv_bridge_under_numpy_2_is_named(package, monkeypatch, code, cause):
    package("cv_bridge", code)
    monkeypatch.setattr(np, "__version__", "2.1.0")
    finding = software.check_cv_bridge()
    assert finding.level is Grade.WARN
    assert cause in finding.detail
    assert "numpy<2" in finding.remedy


def test_a_ros_that_does_not_load_fails(package):
    package("rclpy", "raise ImportError('No module named rclpy._rclpy_pybind11')")
    finding = software.check_ros()
    assert finding.level is Grade.FAIL
    assert "_rclpy_pybind11" in finding.detail


@pytest.mark.parametrize(("threads", "level"), [(1, Grade.WARN), (12, Grade.OK)])
def test_numbas_layer_is_named_and_idle_cores_are_warned_of(monkeypatch, threads, level):
    monkeypatch.setattr("numba.threading_layer", lambda: "workqueue")
    monkeypatch.setattr("numba.get_num_threads", lambda: threads)
    monkeypatch.setattr("os.cpu_count", lambda: 12)
    finding = software.check_numba_threads()
    assert finding.level is level
    assert "workqueue" in finding.detail


@pytest.mark.parametrize(("mode", "level"), [("MAXN", Grade.OK), ("MODE_30W", Grade.WARN)])
def test_the_power_mode_is_read(tegra, tmp_path, mode, level):
    assert "power mode unknown" in jetson.check_jetson().detail
    (tmp_path / "nvpmodel").write_text(f"#!/bin/sh\necho 'NV Power Mode: {mode}'\necho 0\n")
    (tmp_path / "nvpmodel").chmod(0o755)
    finding = jetson.check_jetson()
    assert (finding.level, finding.detail) == (level, f"L4T 36.4.3, power mode {mode}")


def test_a_jetsons_gpu_is_described_and_its_absence_warned_of(tegra, monkeypatch):
    modules = Jetson("10.3.0").modules()
    for name, module in modules.items():
        monkeypatch.setitem(sys.modules, name, module)
    assert accelerators.check_cuda().detail == "12.6 on Orin, sm_87, 16 SMs, 32 GiB"
    assert accelerators.check_tensorrt().detail == "10.3.0"
    for name in modules:
        monkeypatch.setitem(sys.modules, name, None)
    for finding in (accelerators.check_cuda(), accelerators.check_tensorrt()):
        assert finding.level is Grade.WARN
        assert "docs/install.md" in finding.remedy


@pytest.mark.parametrize(
    ("variable", "content", "level"),
    [
        ("FASTRTPS_DEFAULT_PROFILES_FILE", PROFILE.format(64 << 20), Grade.OK),
        ("FASTDDS_DEFAULT_PROFILES_FILE", PROFILE.format(512 << 10), Grade.WARN),
        ("FASTDDS_DEFAULT_PROFILES_FILE", "<dds", Grade.WARN),
        ("UNRELATED", "", Grade.WARN),
        ("CYCLONEDDS_URI", CYCLONE, Grade.OK),
        ("CYCLONEDDS_URI", "<Domain/>", Grade.WARN),
    ],
)
def test_dds_is_graded_by_its_room_for_images(tmp_path, monkeypatch, variable, content, level):
    (tmp_path / "dds.xml").write_text(content)
    monkeypatch.setenv(variable, str(tmp_path / "dds.xml"))
    if variable.startswith("CYCLONE"):
        monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    finding = dds.check_middleware()
    assert finding.level is level
    assert bool(finding.remedy) == (level is Grade.WARN)


@pytest.mark.parametrize(("limit", "level"), [(212992, Grade.WARN), (2147483647, Grade.OK)])
def test_the_kernels_receive_buffer_is_graded(tmp_path, monkeypatch, limit, level):
    (tmp_path / "rmem_max").write_text(f"{limit}\n")
    monkeypatch.setattr(dds, "RECEIVE_BUFFER_LIMIT", tmp_path / "rmem_max")
    assert dds.check_receive_buffer().level is level
