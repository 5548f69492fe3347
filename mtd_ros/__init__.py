"""Dense metric depth from a camera and a few 3D points."""

from mtd_ros.completer import Completer, Report, Result
from mtd_ros.config import Config
from mtd_ros.errors import InputError, ModelError, MtdError, NoSeedsError

__version__ = "0.1.0"
__all__ = [
    "Completer",
    "Config",
    "InputError",
    "ModelError",
    "MtdError",
    "NoSeedsError",
    "Report",
    "Result",
]
