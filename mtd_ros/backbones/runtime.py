"""What every runtime offers."""

from dataclasses import dataclass
from typing import Protocol

from mtd_ros.arrays import Array
from mtd_ros.backbones.model import Model
from mtd_ros.backbones.progress import ProgressHook
from mtd_ros.config.model import ModelSettings

Shape = tuple[int, int]
"""Height and width of the network's input."""


class Runner(Protocol):
    """A network made ready for one input shape."""

    precision: str

    def __call__(self, batch: Array) -> list[Array]:
        """The spec's `output_names`, which the caller then owns, for a float32 1x3xhxw input."""

    def close(self) -> None: ...


class Runtime(Protocol):
    """Its constructor takes a `ModelJob`, and raises ModelError if the machine cannot run it."""

    def prepare(self, shape: Shape) -> Runner: ...


@dataclass(frozen=True)
class ModelJob:
    model: Model
    settings: ModelSettings
    progress: ProgressHook | None = None
