"""ROS's own converters, where they are installed and work. Each is tried once."""

import contextlib
import importlib
import io
import logging
from functools import cache
from types import ModuleType, SimpleNamespace
from typing import Any

import cv2
import numpy as np

logger = logging.getLogger(__name__)


def cv_bridge() -> Any | None:
    """A CvBridge, or None."""
    return _try_cv_bridge()[0]


def cv_bridge_problem() -> str | None:
    """Why cv_bridge is not used, or None if it is."""
    return _try_cv_bridge()[1]


@cache
def point_cloud2() -> ModuleType | None:
    """sensor_msgs_py's module, or None."""
    try:
        return importlib.import_module("sensor_msgs_py.point_cloud2")
    except ImportError:
        return None


@cache
def _try_cv_bridge() -> tuple[Any | None, str | None]:
    sample = SimpleNamespace(
        height=1, width=2, step=6, encoding="rgb8", is_bigendian=0, data=bytes(range(6))
    )
    # Under numpy 2, an extension built for numpy 1 prints a page of traceback and may load anyway.
    printed = io.StringIO()
    try:
        with contextlib.redirect_stderr(printed):
            bridge = importlib.import_module("cv_bridge").CvBridge()
            pixels = bridge.imgmsg_to_cv2(sample)
    except Exception as error:  # noqa: BLE001 - a broken build raises anything; the cause is kept
        if isinstance(error, ModuleNotFoundError) and error.name == "cv_bridge":
            return None, "cv_bridge is not installed"
        cause = " ".join(f"{type(error).__name__}: {error}".split())
    else:
        if "_ARRAY_API" in printed.getvalue():
            cause = "it was built for numpy 1"
        elif pixels.tolist() != [[[0, 1, 2], [3, 4, 5]]]:
            cause = "it misreads an rgb8 image"
        else:
            return bridge, None
    problem = f"cv_bridge fails with numpy {np.__version__} and OpenCV {cv2.__version__} ({cause})"
    logger.info("%s; images are read without it", problem)
    return None, problem
