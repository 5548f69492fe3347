"""What passes into and out of the two stages, whichever method carries them out."""

from typing import NamedTuple, Protocol

from mtd_ros.arrays import Array, Intrinsics


class Inputs(NamedTuple):
    """Checked inputs. The maps are HxW, contiguous and read-only."""

    image: Array
    sparse: Array
    """Metres. Anything that is not a positive, finite depth means no seed."""
    relative: Array
    """Finite inverse depth; constant where there is no prior."""
    weights: Array | None = None
    """Positive at every seed, and 1 at most."""
    labels: Array | None = None
    intrinsics: Intrinsics | None = None


class FitSummary(NamedTuple):
    """What a method learned about the seeds and the prior."""

    seed_count: int
    rejected_count: int
    fit_residual: float
    trust: float


class Method(Protocol):
    """The paper's steps on one frame, to be called in this order."""

    def segment(self) -> None: ...

    def recover(self) -> FitSummary: ...

    def refine(self) -> tuple[Array, Array]:
        """Depth in metres and its confidence, both HxW float32."""
