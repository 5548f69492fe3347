"""Networks that turn a picture into relative inverse depth, and what runs them."""

from mtd_ros.backbones.backbone import Backbone, load_backbone
from mtd_ros.backbones.progress import Progress, ProgressHook
from mtd_ros.backbones.spec import ModelSpec

__all__ = ["Backbone", "ModelSpec", "Progress", "ProgressHook", "load_backbone"]
