"""The back end: arrays in, arrays out."""

import os
import re

import numba

from mtd_ros.errors import MissingDependencyError

# lanes.py and blocks.py emit LLVM code through numba's internals, which any release may change.
_OLDEST, _FIRST_UNTESTED = 55, 69

_major, _minor, *_ = map(int, re.findall(r"\d+", f"{numba.__version__}.0"))
if (_major or not _OLDEST <= _minor < _FIRST_UNTESTED) and not os.environ.get("MTD_ANY_NUMBA"):
    raise MissingDependencyError(
        f"numba {numba.__version__} is outside the tested range; run pip install "
        f"'numba>=0.{_OLDEST},<0.{_FIRST_UNTESTED}', or set MTD_ANY_NUMBA=1 to try it anyway"
    )
