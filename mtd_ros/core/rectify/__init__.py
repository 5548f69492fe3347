"""What a range camera's depth needs before and after its holes are filled."""

from mtd_ros.core.rectify.stages import Cleaned, clean, polish

__all__ = ["Cleaned", "clean", "polish"]
