"""Compiles the nodes' kernels ahead of time, so that a first start only has to load them."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from mtd_ros import messages
from mtd_ros.backbones import tensors
from mtd_ros.backbones.sessions import core_count
from mtd_ros.completer import Completer
from mtd_ros.config import PRESETS, Config
from mtd_ros.errors import MtdError
from mtd_ros.outputs import _surroundings
from mtd_ros.rig import warming
from mtd_ros.topics.kinds import SOURCES


def compile_kernels() -> None:
    """The compiler works on one core, so each method, and the rest, gets a process of its own."""
    methods = dict.fromkeys(Config.preset(name).method for name in PRESETS)
    workers = min(core_count(), len(methods) + 1)
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        jobs = [pool.submit(_compile_method, method) for method in methods]
        jobs.append(pool.submit(_compile_inputs_and_outputs))
        try:
            for job in jobs:
                job.result()
        except BrokenProcessPool as error:
            raise MtdError("the compiler crashed or ran out of memory; run 'mtd doctor'") from error


def _compile_method(method: str) -> None:
    for name in PRESETS:
        config = Config.preset(name, model="none")
        if config.method == method:
            Completer(config).warm_up()


def _compile_inputs_and_outputs() -> None:
    messages.warm_up()
    tensors._warm_up()
    warming.warm_up()
    _surroundings.warm_up()
    for kind, source in SOURCES.items():
        source(kind).warm_up()
