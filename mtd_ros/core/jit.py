"""How our numba kernels are compiled: cached on disk, and free of the GIL."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

prange: Callable[..., range] = numba.prange

single: Callable[[Any], float] = cast(Any, np.float32)
"""Keeps arithmetic in float32: one bare Python constant would widen a whole expression."""

unsigned: Callable[[Any], int] = cast(Any, np.uintp)
"""Marks an index as never negative, which spares numba's wrap-around and lets loops vectorise."""

parallel_lock = threading.RLock()
"""Held around parallel kernels: numba's fallback thread pool aborts on concurrent calls."""

# NumPy's error model drops the zero-division branch that would stop loops from vectorising.
# Of fastmath's flags only these are taken: the others would remove checks for NaN and infinity.
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile a function that runs on the calling thread."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def parallel_kernel(function: Function) -> Function:
    """Compile a function whose `prange` loops share the cores. Call it under `parallel_lock`."""
    return cast(Function, numba.njit(parallel=True, **_OPTIONS)(function))


def inline_kernel(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it, so that lanes stay in registers."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
