"""Every check of `mtd doctor`, in the order of its report."""

from collections.abc import Iterator

from mtd_ros.config import Config
from mtd_ros.errors import MtdError
from mtd_ros.health import dds, software
from mtd_ros.health.finding import Finding, Level

_SELF_TEST_FRAMES = 10
_MAX_SELF_TEST_ERROR = 0.05


def examine(config: Config) -> Iterator[Finding]:
    yield software.check_platform()
    yield software.check_ros()
    yield software.check_cv_bridge()
    yield dds.check_middleware()
    yield dds.check_receive_buffer()
    essentials = []
    for check in (software.check_opencv, software.check_numba_threads, software.check_numba_cache):
        essentials.append(check())
        yield essentials[-1]
    if any(finding.level is Level.FAIL for finding in essentials):
        yield Finding("self-test", Level.FAIL, "cannot run", "mend the failures above first")
        return
    # These import OpenCV and numba, which have only now been shown to load.
    from mtd_ros.health import accelerators

    yield accelerators.check_jetson()
    yield accelerators.check_cuda()
    yield accelerators.check_tensorrt()
    yield accelerators.check_providers()
    yield check_model(config)
    yield self_test(config)


def check_model(config: Config) -> Finding:
    from mtd_ros.backbones import store

    try:
        path = store.locate(config.model)
    except MtdError as error:
        return Finding.from_error("model", Level.FAIL, error)
    if path in (None, store.STARTER):
        remedy = "'mtd model fetch' installs Depth Anything V2 Small, which is far better"
        return Finding("model", Level.NOTE, "the bundled starter" if path else "none", remedy)
    return Finding("model", Level.OK, str(path))


def self_test(config: Config) -> Finding:
    from mtd_ros.health.bench import Workload, measure

    try:
        measurement = measure(config, Workload(frames=_SELF_TEST_FRAMES))
    except MtdError as error:
        return Finding.from_error("self-test", Level.FAIL, error)
    table = "".join(f"\n{'':21}{line}" for line in str(measurement).splitlines())
    detail = f"{measurement.error:.2%} from the simulated depth{table}"
    if measurement.error <= _MAX_SELF_TEST_ERROR:
        return Finding("self-test", Level.OK, detail)
    return Finding("self-test", Level.FAIL, detail, "the depth is wrong; please report this output")
