"""Settings of the back end, which turns a prior and seeds into metric depth."""

from dataclasses import dataclass

from mtd_ros.config.schema import Settings, setting


@dataclass(frozen=True)
class BackEndSettings(Settings):
    method: str = setting(
        "adaptive",
        "adaptive is our reworking of the paper's two stages. paper follows them closely, "
        "with the departures that docs/method.md lists.",
        choices=("adaptive", "paper"),
    )
    segmenter: str = setting(
        "auto",
        "Superpixels whose borders depth should respect. With auto, the adaptive method grows "
        "segments from the seeds and the paper method takes felzenszwalb.",
        choices=("auto", "felzenszwalb", "slic", "lsc"),
    )
    cell_size: int = setting(
        4,
        "Both methods work on cells of this many pixels a side. Larger is faster.",
        low=2,
        high=32,
    )
    cell_count: int = setting(
        12_500,
        "Where a picture would have over 2.5 times as many cells, the adaptive method enlarges "
        "them until there are about so many.",
        low=100,
        high=10_000_000,
    )
    validate_seeds: bool = setting(
        True, "The adaptive method rejects outliers and LiDAR points seen past an occluder."
    )
    edge_threshold: float = setting(
        0.12,
        "The adaptive method decides each pixel by itself where depth bends by more than this "
        "share, which keeps thin objects and sharp edges. 0 turns that off.",
        low=0.0,
        high=1.0,
    )
