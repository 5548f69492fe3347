"""Every check of `mtd doctor`, in the order of its report.

This process loads no native library. Whatever needs one is asked in a child, which may die.
"""

import logging
from collections.abc import Callable, Iterator, Sequence

from mtd_ros.config import Config
from mtd_ros.errors import MtdError
from mtd_ros.hardware import is_jetson
from mtd_ros.health import dds, jetson, software
from mtd_ros.health.finding import Diagnosis, Grade
from mtd_ros.health.isolation import Check

logger = logging.getLogger(__name__)

_SELF_TEST_FRAMES = 10
_MAX_SELF_TEST_ERROR = 0.05

_ESSENTIALS = (
    Check("numpy, SciPy", "software.check_arrays", "numpy"),
    Check("OpenCV", "software.check_opencv", "cv2"),
    Check("numba", "software.check_numba_threads", "numba"),
)
_RUNTIMES = (
    Check("numba cache", "software.check_numba_cache", "numba"),
    Check("cv_bridge", "software.check_cv_bridge", "cv_bridge", Grade.WARN),
    Check("CUDA", "accelerators.check_cuda", "cuda-python"),
    Check("TensorRT", "accelerators.check_tensorrt", "tensorrt"),
    Check("ONNX Runtime", "accelerators.check_providers", "onnxruntime"),
)
_MODEL = Check("model", "doctor.check_model", "mtd_ros")
_SELF_TEST = Check("self-test", "doctor.self_test", "mtd_ros", timeout=None)


def examine(
    config: Config | Callable[[], Config], shape: tuple[int, int] = (480, 640)
) -> Iterator[Diagnosis]:
    """A function for `config` is called only once the libraries that it may need have loaded."""
    yield software.check_platform()
    yield jetson.check_jetson()
    yield software.check_ros()
    yield dds.check_middleware()
    yield dds.check_receive_buffer()
    essentials = []
    for check in _ESSENTIALS:
        essentials.append(check.run())
        yield essentials[-1]
    if any(finding.level is Grade.FAIL for finding in essentials):
        yield Diagnosis("self-test", Grade.FAIL, "cannot run", "mend the failures above first")
        return
    settings = config() if callable(config) else config
    for check in _RUNTIMES:
        yield check.run()
    yield _MODEL.run(settings)
    logger.info("The self-test takes minutes if it has kernels to compile or an engine to build.")
    yield _SELF_TEST.run(settings, shape)


def verdict(findings: Sequence[Diagnosis]) -> str:
    failed, warned = (
        ", ".join(finding.topic for finding in findings if finding.level is level)
        for level in (Grade.FAIL, Grade.WARN)
    )
    if failed:
        return f"Not ready. Mend: {failed}."
    return f"Ready, but see: {warned}." if warned else "Ready."


def check_model(config: Config) -> Diagnosis:
    from mtd_ros.backbones import store

    try:
        path = store.locate(config.model)
    except MtdError as error:
        return Diagnosis.from_error("model", Grade.FAIL, error)
    if path is None or path.parent == store.STARTER.parent:
        remedy = "'mtd model fetch' installs Depth Anything V2 Small, which is better"
        return Diagnosis(
            "model", Grade.NOTE, f"the bundled {path.stem}" if path else "none", remedy
        )
    return Diagnosis("model", Grade.OK, str(path))


def self_test(config: Config, shape: tuple[int, int] = (480, 640)) -> Diagnosis:
    from mtd_ros.health.bench import Workload, measure

    seeds = min(Workload().seeds, shape[0] * shape[1])
    try:
        measurement = measure(config, Workload(shape, seeds, _SELF_TEST_FRAMES))
    except MtdError as error:
        return Diagnosis.from_error("self-test", Grade.FAIL, error)
    table = "".join(f"\n{'':21}{line}" for line in str(measurement).splitlines())
    detail = f"{measurement.error:.2%} from the simulated depth{table}"
    if not measurement.error <= _MAX_SELF_TEST_ERROR:
        remedy = "the depth is wrong; please report this output"
        return Diagnosis("self-test", Grade.FAIL, detail, remedy)
    if measurement.shortfall:
        # A desktop's processor may keep up with a network. A Jetson's does not.
        too_slow = measurement.runtime == "cpu" and is_jetson()
        level = Grade.FAIL if too_slow else Grade.WARN
        return Diagnosis("self-test", level, detail, measurement.shortfall)
    return Diagnosis("self-test", Grade.OK, detail)
