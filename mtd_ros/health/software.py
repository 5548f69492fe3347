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
from mtd_ros.health.finding import Diagnosis, Grade
from mtd_ros.health.probe import run_python

_OPENCV_WHEELS = [f"opencv{a}-python{b}" for a in ("", "-contrib") for b in ("", "-headless")]

_CV_BRIDGE_TRIAL = """
from mtd_ros.messages.libraries import cv_bridge_problem
raise SystemExit(cv_bridge_problem())
"""


def check_platform() -> Diagnosis:
    detail = (
        f"{__version__}, Python {platform.python_version()} at {sys.executable}, "
        f"{platform.system()} {platform.release()} {platform.machine()}, {os.cpu_count()} cores"
    )
    return Diagnosis("mtd_ros", Grade.OK, detail)


def check_arrays() -> Diagnosis:
    import numpy as np
    import scipy.spatial.transform

    return Diagnosis("numpy, SciPy", Grade.OK, f"{np.__version__}, {scipy.__version__}")


def check_ros() -> Diagnosis:
    if importlib.util.find_spec("rclpy") is None:
        remedy = "for the nodes, source /opt/ros/DISTRO/setup.bash; the mtd command needs no ROS"
        return Diagnosis("ROS", Grade.NOTE, "rclpy is not on the path", remedy)
    answer = run_python(
        "import rclpy.utilities, sensor_msgs.msg\n"
        "print(rclpy.utilities.get_rmw_implementation_identifier())"
    )
    if not answer.ok:
        remedy = "use the Python that ROS was built for, in a venv with --system-site-packages"
        return Diagnosis("ROS", Grade.FAIL, f"rclpy does not load: {answer.text}", remedy)
    distribution = os.environ.get("ROS_DISTRO", "no sourced distribution")
    domain = os.environ.get("ROS_DOMAIN_ID", "0")
    return Diagnosis("ROS", Grade.OK, f"{distribution}, {answer.text}, domain {domain}")


def check_cv_bridge() -> Diagnosis:
    import numpy as np

    if importlib.util.find_spec("cv_bridge") is None:
        detail = "not installed; the nodes read the common encodings themselves"
        return Diagnosis("cv_bridge", Grade.NOTE, detail, "apt install ros-$ROS_DISTRO-cv-bridge")
    answer = run_python(_CV_BRIDGE_TRIAL)
    if answer.ok:
        return Diagnosis("cv_bridge", Grade.OK, f"converts images under numpy {np.__version__}")
    if np.__version__.startswith("1."):
        remedy = "source ROS, and uninstall any pip OpenCV that hides the system's"
    else:
        remedy = "its binaries are built for numpy 1: pip install 'numpy<2'"
    return Diagnosis("cv_bridge", Grade.WARN, answer.text, remedy)


def check_opencv() -> Diagnosis:
    import cv2

    wheels = [name for name in _OPENCV_WHEELS if any(metadata.distributions(name=name))]
    detail = f"{cv2.__version__} from {' and '.join(wheels) or 'the system'}"
    if len(wheels) > 1:
        remedy = "these overwrite each other: uninstall all, then install one"
        return Diagnosis("OpenCV", Grade.WARN, detail, remedy)
    if not hasattr(cv2, "ximgproc"):
        remedy = "only the slic and lsc segmenters need it; Ubuntu's python3-opencv has it"
        return Diagnosis("OpenCV", Grade.NOTE, f"{detail}, without ximgproc", remedy)
    return Diagnosis("OpenCV", Grade.OK, detail)


def check_numba_threads() -> Diagnosis:
    import numba

    try:
        importlib.import_module("mtd_ros.core")  # It checks numba's version.
        threads = numba.get_num_threads()  # This starts the pool, and so chooses the layer.
        layer = numba.threading_layer()
    except MtdError as error:
        return Diagnosis.from_error("numba", Grade.FAIL, error)
    except ValueError as error:
        remedy = "unset NUMBA_THREADING_LAYER"
        return Diagnosis("numba", Grade.FAIL, " ".join(str(error).split()), remedy)
    detail = f"{numba.__version__}, threading layer {layer}, threads: {threads}"
    if numba.config.DISABLE_JIT:
        return Diagnosis("numba", Grade.FAIL, "compilation is off", "unset NUMBA_DISABLE_JIT")
    if threads == 1 < (os.cpu_count() or 1):
        remedy = "unless this is meant, unset NUMBA_NUM_THREADS and allow the process more cores"
        return Diagnosis("numba", Grade.WARN, detail, remedy)
    return Diagnosis("numba", Grade.OK, detail)


def check_numba_cache() -> Diagnosis:
    try:
        from mtd_ros.core.jit import kernel

        folder = kernel(check_numba_cache).stats.cache_path  # type: ignore[attr-defined]
    except (ImportError, AttributeError):
        return Diagnosis(
            "numba cache", Grade.NOTE, "unknown until numba works", "see the line above"
        )
    except RuntimeError:
        remedy = "set NUMBA_CACHE_DIR to a folder that you can write and that outlives a restart"
        return Diagnosis("numba cache", Grade.FAIL, "no folder is writable", remedy)
    return Diagnosis("numba cache", Grade.OK, f"writable, as at {folder}")
