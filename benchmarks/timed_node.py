"""One of our nodes, which on SIGUSR1 prints where its CPU time has gone. For nodes.py.

    python benchmarks/timed_node.py rectify_node --ros-args ...

Run it with one thread for each library, so that a call's time is its own thread's.
"""

import importlib
import json
import signal
import sys
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from rclpy.publisher import Publisher

from mtd_ros import Completer
from mtd_ros.backbones.onnx_cpu import SessionRunner
from mtd_ros.nodes import executor, publishers

seconds = Counter()


def time_calls(owner, method, account):
    call = getattr(owner, method)

    def timed(*args, **options):
        start = time.thread_time()
        try:
            return call(*args, **options)
        finally:
            seconds[account] += time.thread_time() - start

    setattr(owner, method, timed)


def thread_seconds():
    """Python's threads by name, and Fast DDS's together."""
    names = {thread.native_id: thread.name for thread in threading.enumerate()}
    threads = Counter()
    for task in Path("/proc/self/task").iterdir():
        with suppress(OSError):  # It has just ended.
            native = "DDS" if (task / "comm").read_text().startswith("dds.") else "other threads"
            nanoseconds = int((task / "schedstat").read_text().split()[0])
            threads[names.get(int(task.name), native)] += nanoseconds / 1e9
    return threads


def report(*_):
    accounts = {**seconds, **thread_seconds(), "all": time.process_time()}
    print("seconds", json.dumps(accounts), flush=True)


if __name__ == "__main__":
    time_calls(Completer, "complete", "back end")
    time_calls(Completer, "rectify", "back end")
    time_calls(SessionRunner, "__call__", "network")
    time_calls(executor, "take", "take")
    time_calls(Publisher, "publish", "publish call")
    time_calls(publishers, "publish_serialized", "publish call")
    signal.signal(signal.SIGUSR1, report)
    sys.exit(importlib.import_module(f"mtd_ros.nodes.{sys.argv[1]}").main())
