"""The Python packages that the back end and the nodes stand on.

Each check imports its own package, and lets an unforeseen failure reach `isolation`.
"""

import importlib
import importlib.util
import os
import platform
import sys
from importlib import metadata

from mtd_ros import __version__
from mtd_ros.errors import MtdError
from mtd_ros.health.finding import Finding, Level
from mtd_ros.health.probe import run_python

_OPENCV_WHEELS = [f"opencv{a}-python{b}" for a in ("", "-contrib") for b in ("", "-headless")]

_CV_BRIDGE_TRIAL = """
from mtd_ros.messages.libraries import cv_bridge_problem
raise SystemExit(cv_bridge_problem())
"""


def check_platform() -> Finding:
    detail = (
        f"{__version__}, Python {platform.python_version()} at {sys.executable}, "
        f"{platform.system()} {platform.release()} {platform.machine()}, {os.cpu_count()} cores"
    )
    return Finding("mtd_ros", Level.OK, detail)


def check_arrays() -> Finding:
    import numpy as np
    import scipy.spatial.transform

    return Finding("numpy, SciPy", Level.OK, f"{np.__version__}, {scipy.__version__}")


def check_ros() -> Finding:
    if importlib.util.find_spec("rclpy") is None:
        remedy = "for the nodes, source /opt/ros/DISTRO/setup.bash; the mtd command needs no ROS"
        return Finding("ROS", Level.NOTE, "rclpy is not on the path", remedy)
    answer = run_python(
        "import rclpy.utilities, sensor_msgs.msg\n"
        "print(rclpy.utilities.get_rmw_implementation_identifier())"
    )
    if not answer.ok:
        remedy = "use the Python that ROS was built for, in a venv with --system-site-packages"
        return Finding("ROS", Level.FAIL, f"rclpy does not load: {answer.text}", remedy)
    distribution = os.environ.get("ROS_DISTRO", "no sourced distribution")
    domain = os.environ.get("ROS_DOMAIN_ID", "0")
    return Finding("ROS", Level.OK, f"{distribution}, {answer.text}, domain {domain}")


def check_cv_bridge() -> Finding:
    import numpy as np

    if importlib.util.find_spec("cv_bridge") is None:
        detail = "not installed; the nodes read the common encodings themselves"
        return Finding("cv_bridge", Level.NOTE, detail, "apt install ros-$ROS_DISTRO-cv-bridge")
    answer = run_python(_CV_BRIDGE_TRIAL)
    if answer.ok:
        return Finding("cv_bridge", Level.OK, f"converts images under numpy {np.__version__}")
    if np.__version__.startswith("1."):
        remedy = "source ROS, and uninstall any pip OpenCV that hides the system's"
    else:
        remedy = "its binaries are built for numpy 1: pip install 'numpy<2'"
    return Finding("cv_bridge", Level.WARN, answer.text, remedy)


def check_opencv() -> Finding:
    import cv2

    wheels = [name for name in _OPENCV_WHEELS if any(metadata.distributions(name=name))]
    detail = f"{cv2.__version__} from {' and '.join(wheels) or 'the system'}"
    if len(wheels) > 1:
        remedy = "these overwrite each other: uninstall all, then install one"
        return Finding("OpenCV", Level.WARN, detail, remedy)
    if not hasattr(cv2, "ximgproc"):
        remedy = "only the slic and lsc segmenters need it; Ubuntu's python3-opencv has it"
        return Finding("OpenCV", Level.NOTE, f"{detail}, without ximgproc", remedy)
    return Finding("OpenCV", Level.OK, detail)


def check_numba_threads() -> Finding:
    import numba

    try:
        importlib.import_module("mtd_ros.core")  # It checks numba's version.
        threads = numba.get_num_threads()  # This starts the pool, and so chooses the layer.
        layer = numba.threading_layer()
    except MtdError as error:
        return Finding.from_error("numba", Level.FAIL, error)
    except ValueError as error:
        remedy = "unset NUMBA_THREADING_LAYER"
        return Finding("numba", Level.FAIL, " ".join(str(error).split()), remedy)
    detail = f"{numba.__version__}, threading layer {layer}, threads: {threads}"
    if numba.config.DISABLE_JIT:
        return Finding("numba", Level.FAIL, "compilation is off", "unset NUMBA_DISABLE_JIT")
    if threads == 1 < (os.cpu_count() or 1):
        remedy = "unless this is meant, unset NUMBA_NUM_THREADS and allow the process more cores"
        return Finding("numba", Level.WARN, detail, remedy)
    return Finding("numba", Level.OK, detail)


def check_numba_cache() -> Finding:
    try:
        from mtd_ros.core.jit import kernel

        folder = kernel(check_numba_cache).stats.cache_path  # type: ignore[attr-defined]
    except (ImportError, AttributeError):
        return Finding("numba cache", Level.NOTE, "unknown until numba works", "see the line above")
    except RuntimeError:
        remedy = "set NUMBA_CACHE_DIR to a folder that you can write and that outlives a restart"
        return Finding("numba cache", Level.FAIL, "no folder is writable", remedy)
    return Finding("numba cache", Level.OK, f"writable, as at {folder}")
