"""Dense metric depth from a camera and a few 3D points."""

import importlib
from typing import TYPE_CHECKING, Any

from mtd_ros.config import Config
from mtd_ros.errors import InputError, ModelError, MtdError, NoSeedsError
from mtd_ros.moved import keep_old_paths

if TYPE_CHECKING:
    from mtd_ros.completer import Completer, Report, Result
    from mtd_ros.rig.refine import RigFit, refine_extrinsics

__version__ = "0.2.0"
__all__ = [
    "Completer",
    "Config",
    "InputError",
    "ModelError",
    "MtdError",
    "NoSeedsError",
    "Report",
    "Result",
    "RigFit",
    "refine_extrinsics",
]
_IN_RIG = ("RigFit", "refine_extrinsics")


keep_old_paths()


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `mtd doctor` can start when numba or OpenCV is broken.
    if name in __all__:
        module = "mtd_ros.rig.refine" if name in _IN_RIG else "mtd_ros.completer"
        return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'mtd_ros' has no attribute '{name}'")
