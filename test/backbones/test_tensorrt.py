"""Native TensorRT, against a strict double of each API generation."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mtd_ros import Config, ModelError
from mtd_ros.backbones import load_backbone, progress, store
from mtd_ros.backbones.gpu import check, half, records
from mtd_ros.cli.main import main
from support.tiny_models import SPEC, depth_network


def load(network, runtime="tensorrt", progress=None, **settings):
    return load_backbone(Config(model=network, runtime=runtime, **settings), progress)


def run_once(network, image, **settings):
    with load(network, **settings) as backbone:
        return backbone(image), backbone


def assert_matches_cpu(result, network, image):
    expected = load(network, "cpu")(image)
    assert result.dtype == np.float32
    np.testing.assert_allclose(result, expected, atol=0.01 * np.ptp(expected))


def cached_engine():
    (path,) = store.engines_folder().glob("*.engine")
    return path


@pytest.mark.parametrize("precision", ["fp16", "fp32"])
@pytest.mark.parametrize("shape", [(1, 3, 48, 64), ("batch", 3, "h", "w")])
def test_an_engine_gives_the_cpus_result(jetson, tmp_path, image, precision, shape):
    network = depth_network(tmp_path / "net.onnx", shape=shape)
    result, backbone = run_once(network, image, precision=precision)
    assert_matches_cpu(result, network, image)
    assert jetson.builds == [precision]
    assert str(backbone) == f"net on tensorrt {precision}"


def test_frames_reuse_one_stream_and_their_buffers(jetson, network, image):
    with load(network) as backbone:
        first = backbone(image)
        kept = first.copy()
        for _ in range(3):
            backbone(image[::-1])
    np.testing.assert_array_equal(first, kept)
    counts = [jetson.calls[name] for name in ("cudaStreamCreate", "cudaMalloc", "cudaMallocHost")]
    assert counts == [1, 3, 3]


def test_a_forgotten_backbone_frees_the_gpu(jetson, network, image):
    backbone = load(network)
    backbone(image)
    assert jetson.device_memory
    del backbone
    jetson.assert_clean()


def test_threads_can_share_a_backbone(plug_in, network, image):
    plug_in("10.3.0")
    images = [np.roll(image, shift, axis=1) for shift in range(0, 80, 10)]
    with load(network) as backbone, ThreadPoolExecutor(4) as pool:
        results = list(pool.map(backbone, images))
    for result, each in zip(results, images, strict=True):
        assert_matches_cpu(result, network, each)


def test_changing_frame_sizes_do_not_pile_up_engines(plug_in, tmp_path):
    jetson = plug_in("10.3.0")
    network = depth_network(tmp_path / "net.onnx", spec=SPEC + "keep_aspect: true\n")
    with load(network) as backbone:
        for width in range(64, 130, 12):
            assert backbone(np.zeros((48, width, 3), np.uint8)).shape == (48, width)
        assert len(jetson.streams) == 4


@pytest.mark.parametrize("fault", ["scrambled", "nan", "flat", "unbuildable"])
def test_a_bad_fp16_engine_gets_its_sensitive_layers_in_fp32(jetson, network, image, fault):
    jetson.faults = {"fp16": fault}
    result, backbone = run_once(network, image)
    assert jetson.builds == ["fp16", "mixed"]
    assert backbone.precision == "mixed"
    assert_matches_cpu(result, network, image)


def test_then_all_of_it_and_the_next_start_remembers(jetson, network, image):
    jetson.faults = {"fp16": "nan", "mixed": "scrambled"}
    run_once(network, image)
    result, backbone = run_once(network, image)
    assert jetson.builds == ["fp16", "mixed", "fp32"]
    assert backbone.precision == "fp32"
    assert_matches_cpu(result, network, image)


def test_an_engine_that_is_always_wrong_is_refused(jetson, network, image):
    jetson.faults = dict.fromkeys(["fp16", "mixed", "fp32"], "scrambled")
    backbone = load(network)
    for _ in range(2):
        with pytest.raises(ModelError, match="refused even in fp32: its output differs"):
            backbone(image)
    assert len(jetson.builds) == 3
    assert records.read(cached_engine()).payload == b""


def test_auto_passes_over_a_refused_engine_until_asked_again(jetson, network, image, caplog):
    jetson.faults = dict.fromkeys(["fp16", "mixed", "fp32"], "scrambled")
    for _ in range(2):
        result, backbone = run_once(network, image, runtime="auto")
        assert backbone.runtime == "cpu"
        assert_matches_cpu(result, network, image)
    assert len(jetson.builds) == 3
    assert "giving up on the tensorrt runtime: at an earlier start" in caplog.text
    assert "tiny runs on the CPU although there is a GPU" in backbone.shortfall
    assert backbone.shortfall in caplog.text
    jetson.faults = {}
    assert main(["model", "build", str(network), "--no-retry"]) == 1
    assert main(["model", "build", str(network)]) == 0
    assert run_once(network, image, runtime="auto")[1].runtime == "tensorrt"


def test_auto_takes_another_model_on_the_gpu_before_the_cpu(plug_in, empty_store, image):
    empty_store.mkdir(parents=True)
    depth_network(empty_store / "depth-anything-v2-small.onnx")
    (empty_store / "depth-anything-v2-small-hf.onnx").write_text("damaged")
    other = depth_network(empty_store / "midas-small.onnx", 1, SPEC.replace("48", "32"))
    jetson = plug_in("10.3.0")
    jetson.faults = dict.fromkeys(["fp16", "mixed", "fp32"], "scrambled")
    jetson.during_build = lambda: len(jetson.builds) > 3 and jetson.faults.clear()
    for _ in range(2):
        result, backbone = run_once("auto", image, runtime="auto")
        assert str(backbone) == "midas-small on tensorrt fp16"
        assert backbone.shortfall.startswith("midas-small stands in for depth-anything-v2-small")
        assert_matches_cpu(result, other, image)
    assert len(jetson.builds) == 4
    named = run_once("depth-anything-v2-small", image, runtime="auto")[1]
    assert str(named) == "depth-anything-v2-small on cpu fp32"


def test_a_missing_dla_compiler_is_named(tmp_path, monkeypatch, network):
    (tmp_path / "tensorrt.py").write_text("raise ImportError('libnvdla_compiler.so: no such file')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "tensorrt", raising=False)
    with pytest.raises(ModelError, match="nvidia-l4t-dla-compiler"):
        load(network)


def test_a_small_patch_that_is_far_off_fails_the_check():
    expected = np.linspace(0, 1, 10_000).reshape(100, 100)
    actual = expected + 0.002
    assert check.compare(actual, expected) == pytest.approx(0.002, rel=0.05)
    actual[:10, :10] += 0.5
    with pytest.raises(check.MismatchError):
        check.compare(actual, expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("Builder", "cannot start"),
        ("create_network", "cannot create a network"),
        ("parse", "UNSUPPORTED_NODE"),
        ("add_optimization_profile", "refused the input size"),
        ("create_execution_context", "execution context"),
        ("set_input_shape", "does not take 64x48"),
        ("set_tensor_address", "refused the buffer"),
        ("execute_async_v3", "could not run"),
    ],
)
def test_each_tensorrt_failure_is_named_and_leaks_nothing(jetson, network, image, call, message):
    jetson.refusing = {call}
    with pytest.raises(ModelError, match=message) as caught:
        run_once(network, image, precision="fp32")
    assert "\n" not in str(caught.value)
    assert not list(store.engines_folder().glob("*.engine"))


@pytest.mark.parametrize(
    ("call", "number"),
    [
        ("cudaGetDeviceCount", 1),
        ("cudaStreamCreate", 1),
        ("cudaMallocHost", 2),
        ("cudaMalloc", 3),
        ("cudaMemcpyAsync", 1),
        ("cudaMemcpyAsync", 4),
        ("cudaStreamSynchronize", 2),
    ],
)
def test_each_cuda_failure_is_named_and_leaks_nothing(jetson, network, image, call, number):
    jetson.failing = {call: number}
    with pytest.raises(ModelError, match=f"{call} failed with cudaErrorMemoryAllocation"):
        run_once(network, image, precision="fp32")


def test_the_cache_tells_apart_model_shape_precision_version_and_gpu(plug_in, network, image):
    jetson = plug_in("10.3.0")

    def builds(**settings):
        before = len(jetson.builds)
        run_once(network, image, **settings)
        return len(jetson.builds) - before

    assert [builds(), builds()] == [1, 0]
    assert builds(precision="fp32") == 1
    assert builds(model_width=32, model_height=32) == 1
    jetson.multiprocessors = 8
    assert builds() == 1
    jetson = plug_in("10.16.2")
    assert builds() == 1
    depth_network(network, seed=1)
    assert [builds(), builds()] == [1, 0]
    network.with_suffix(".onnx.data").write_bytes(b"weights kept beside the graph")
    assert builds() == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:-9] + b"?" + content[-8:],
        lambda content: b"[]\n" + content,
        lambda content: content.replace(b'"version": 1', b'"version": 2', 1),
    ],
    ids=["empty", "cut short", "one byte", "foreign", "newer"],
)
def test_a_damaged_engine_is_rebuilt_before_tensorrt_sees_it(
    jetson, network, image, damage, caplog
):
    run_once(network, image)
    cached_engine().write_bytes(damage(cached_engine().read_bytes()))
    result, _ = run_once(network, image)
    assert len(jetson.builds) == 2
    assert "will be made again" in caplog.text
    assert_matches_cpu(result, network, image)


def test_an_engine_that_tensorrt_rejects_is_rebuilt(jetson, network, image):
    run_once(network, image)
    jetson.refusing = {"deserialize_once"}
    result, _ = run_once(network, image)
    assert len(jetson.builds) == 2
    assert_matches_cpu(result, network, image)


def test_a_version_1_record_opens(tmp_path):
    path = tmp_path / "sample.engine"
    path.write_bytes(
        b'{"version": 1, "facts": {"precision": "fp16"}, "sha256": '
        b'"ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"}\nabc'
    )
    assert records.read(path) == records.CacheEntry({"precision": "fp16"}, b"abc")


def test_later_builds_get_the_timing_cache_unless_it_is_refused(jetson, network, image):
    run_once(network, image)
    run_once(network, image, precision="fp32")
    jetson.refusing = {"set_timing_cache"}
    run_once(network, image, model_width=32, model_height=32)
    assert jetson.timings_seen == [b"", b"fp16", b""]


def test_two_starts_at_once_build_one_engine(plug_in, network, image):
    jetson = plug_in("10.3.0")
    both_missed_the_cache = threading.Barrier(2, timeout=60)

    def wait_for_the_other(news):
        if news.seconds == 0:
            both_missed_the_cache.wait()

    backbones = [load(network, progress=wait_for_the_other) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda backbone: backbone(image), backbones)
    for backbone in backbones:
        backbone.close()
    assert jetson.builds == ["fp16"]
    np.testing.assert_array_equal(first, second)


def test_an_interrupted_build_leaves_no_engine_and_no_lock(jetson, network, image):
    def interrupt():
        raise KeyboardInterrupt

    jetson.during_build = interrupt
    with pytest.raises(KeyboardInterrupt):
        run_once(network, image)
    assert [path.name for path in store.engines_folder().iterdir()] == [".lock"]
    jetson.during_build = lambda: None
    assert_matches_cpu(run_once(network, image)[0], network, image)


def test_a_long_build_keeps_reporting(plug_in, network, image, monkeypatch):
    monkeypatch.setattr(progress, "_BEAT_SECONDS", 0.01)
    news, heard = [], threading.Semaphore(0)
    plug_in("8.6.2").during_build = lambda: [heard.acquire(timeout=60) for _ in range(3)]
    run_once(network, image, progress=lambda each: (news.append(each), heard.release()))
    assert len(news) >= 4
    assert [each.finished for each in news] == [False] * (len(news) - 1) + [True]
    assert str(news[0]) == "building a TensorRT engine for tiny at 64x48 (0 s so far)"
    run_once(network, image, progress=lambda each: pytest.fail("a cached engine needs no news"))


@pytest.mark.parametrize(("wrong", "outcome"), [(1, "tensorrt mixed"), (3, "cpu fp32")])
def test_the_outcome_is_known_when_the_end_is_reported(plug_in, network, image, wrong, outcome):
    plug_in("10.3.0").faults = dict.fromkeys(["fp16", "mixed", "fp32"][:wrong], "flat")
    shown = []
    with load(network, "auto", lambda news: shown.append(str(backbone))) as backbone:
        backbone(image)
    assert shown[-1] == f"tiny on {outcome}"


def test_an_unwritable_cache_names_its_remedy(jetson, network, image, monkeypatch):
    monkeypatch.setenv("MTD_CACHE_DIR", str(network))
    with pytest.raises(ModelError, match="MTD_CACHE_DIR"):
        run_once(network, image)


def test_tensorrt_11_without_onnx_says_that_it_runs_in_fp32(
    plug_in, network, image, monkeypatch, caplog
):
    jetson = plug_in("11.4.1")
    monkeypatch.setattr(half, "is_available", lambda: False)
    run_once(network, image)
    assert jetson.builds == ["fp32"]
    assert "pip install onnx" in caplog.text


def test_tensorrt_by_name_never_falls_back(no_tensorrt, network):
    with pytest.raises(ModelError, match="python3-libnvinfer"):
        load(network)


def test_an_old_tensorrt_or_no_cuda_python_is_named(plug_in, network, monkeypatch):
    plug_in("8.5.2")
    with pytest.raises(ModelError, match=r"older than 8\.6"):
        load(network)
    plug_in("10.3.0")
    monkeypatch.setitem(sys.modules, "cuda.bindings.runtime", None)
    with pytest.raises(ModelError, match="cuda-python"):
        load(network)


def test_model_build_prepares_each_size_and_can_start_afresh(plug_in, tmp_path, capsys):
    jetson = plug_in("10.3.0")
    network = depth_network(tmp_path / "net.onnx", spec=SPEC + "keep_aspect: true\n")
    command = ["model", "build", str(network), "--size", "640x480", "--size", "1280x720"]
    counts = []
    for extra in ([], [], ["--rebuild"]):
        assert main(command + extra) == 0
        counts.append(len(jetson.builds))
    assert counts == [4, 4, 8]  # For each size, the network alone and with its resizing.
    assert "net on tensorrt fp16 is checked and ready for 1280x720" in capsys.readouterr().out


def test_model_build_fails_without_tensorrt(no_tensorrt, network, capsys):
    assert main(["model", "build", "--model", str(network)]) == 1
    assert "cannot import tensorrt" in capsys.readouterr().err


def test_the_double_offers_only_its_versions_names(jetson):
    trt = sys.modules["tensorrt"]
    flags = trt.NetworkDefinitionCreationFlag
    assert hasattr(trt.BuilderFlag, "FP16") == (jetson.major < 11)
    assert hasattr(flags, "EXPLICIT_BATCH") == (jetson.major < 11)
    assert hasattr(flags, "STRONGLY_TYPED") == (jetson.major > 8)


def test_the_double_catches_leaks_and_misuse(plug_in):
    jetson = plug_in("10.3.0")
    cuda = sys.modules["cuda.bindings.runtime"]
    _, address = cuda.cudaMalloc(4)
    with pytest.raises(AssertionError, match="leaked"):
        jetson.assert_clean()
    upward = cuda.cudaMemcpyKind.cudaMemcpyHostToDevice
    with pytest.raises(AssertionError, match="not pinned"):
        cuda.cudaMemcpyAsync(address, np.zeros(1, np.float32).ctypes.data, 4, upward, 0)
    cuda.cudaFree(address)
    with pytest.raises(AssertionError, match="not device memory"):
        cuda.cudaFree(address)
    jetson.misuses.clear()
