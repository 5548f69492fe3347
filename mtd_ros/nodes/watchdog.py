"""Ends the process if the middleware hangs while it shuts down.

Fast DDS 3.2 can spin for ever when a participant is destroyed just as another one leaves, which is
what Ctrl-C on a launch brings about. It holds the GIL meanwhile, so no Python thread could step in.
"""

import ctypes
import struct
import sys
import time
from collections.abc import Callable

PATIENCE = 4
"""Seconds; ros2 launch gives a node five."""

_SIGEV_THREAD = 2


def exit_later(status: int, seconds: int = PATIENCE) -> Callable[[], object]:
    """Have the C library call `_exit(status)` on a thread of its own. Returns how to cancel."""
    libc = ctypes.CDLL(None) if sys.platform == "linux" and sys.maxsize > 2**32 else None
    if libc is None or not hasattr(libc, "timer_create"):
        return lambda: None
    function = ctypes.cast(libc._exit, ctypes.c_void_p).value
    event = struct.pack("qiiPP32x", status, 0, _SIGEV_THREAD, function, 0)  # struct sigevent
    timer = ctypes.c_void_p()
    if libc.timer_create(time.CLOCK_MONOTONIC, event, ctypes.byref(timer)):
        return lambda: None
    libc.timer_settime(timer, 0, struct.pack("4q", 0, 0, seconds, 0), None)  # struct itimerspec
    return lambda: libc.timer_delete(timer)
