"""The paper's two stages, reworked for accuracy and speed. docs/method.md describes them."""

from mtd_ros.core.adaptive.method import AdaptiveMethod

__all__ = ["AdaptiveMethod"]
