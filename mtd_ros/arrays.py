"""Names for the array types that pass between the layers."""

from typing import Any

from numpy.typing import NDArray

# Shapes, element types and units are given in the docstrings, which can say more than a dtype.
Array = NDArray[Any]

Intrinsics = tuple[float, float, float, float]
"""fx, fy, cx, cy in pixels."""
