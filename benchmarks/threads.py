"""The back end's serial share, and its speed-up from one thread to two.

    python benchmarks/threads.py

The serial share is the part of a frame's time on one thread that no number of threads would
remove: all but the kernels that run in ranges, and the shorter of two steps side by side.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cv2
import numba
import numpy as np
from scaling import demo_frame

from mtd_ros import Completer, Config
from mtd_ros.core import parallel

CASES = ("complete", 640, 480, 500), ("complete", 1280, 720, 20_000), ("rectify", 848, 480, 0)
REPEATS = 41


def seconds(call: Callable[[], Any], threads: int) -> float:
    numba.set_num_threads(threads)
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


class SharedTime:
    """Stands in for the functions of `parallel`, and adds up the time that threads could share."""

    def __init__(self) -> None:
        self.shared = 0.0

    def in_parallel(self, kernel: Callable[..., None], count: int, *args: Any) -> None:
        start = time.perf_counter()
        kernel(0, count, *args)
        self.shared += time.perf_counter() - start

    def side_by_side(self, *steps: Callable[[], Any]) -> list[Any]:
        results, serial = [], []
        for step in steps:
            before, start = self.shared, time.perf_counter()
            results.append(step())
            serial.append(time.perf_counter() - start - (self.shared - before))
        self.shared += sum(serial) - max(serial)
        return results


def route_to(target: Any) -> None:
    for module_name, module in list(sys.modules.items()):
        for name in ("in_parallel", "side_by_side"):
            if (
                module_name.startswith("mtd_ros.")
                and module is not parallel
                and name in vars(module)
            ):
                setattr(module, name, getattr(target, name))


def serial_share(call: Callable[[], Any]) -> float:
    route_to(timed := SharedTime())
    whole = sum(seconds(call, 1) for _ in range(REPEATS))
    route_to(parallel)
    return 1 - timed.shared / whole


def main() -> None:
    cv2.setNumThreads(1)
    print("| Preset | Call | Size | Seeds | ms on one thread | Speed-up | Serial share |")
    for preset in ("default", "fast"):
        completer = Completer(Config.preset(preset))
        completer.warm_up()
        for mode, width, height, seeds in CASES:
            call = partial(getattr(completer, mode), *demo_frame(completer, width, height, seeds))
            one, two = np.array([[seconds(call, n) for n in (1, 2)] for _ in range(REPEATS)]).T
            figures = f"{1e3 * np.median(one):.1f} | {np.median(one / two):.2f}"
            case = f"`{preset}` | `{mode}` | {width}x{height} | {seeds or 'all'}"
            print(f"| {case} | {figures} | {serial_share(call):.0%} |")


if __name__ == "__main__":
    main()
