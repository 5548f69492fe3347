"""Settings of how timed messages become frames, and of the sources that give the seeds."""

from dataclasses import dataclass

from mtd_ros.config.schema import Settings, setting
from mtd_ros.config.seeds import SeedSettings
from mtd_ros.errors import InputError

KINDS = ("points", "scan", "range", "depth", "radar", "disparity", "stereo", "motion", "monocular")


@dataclass(frozen=True)
class StreamSettings(Settings):
    time_offset: float = setting(
        0.0,
        "Seconds added to the first source's stamps to put them on the camera's clock.",
        low=-4e9,
        high=4e9,
    )
    sync_tolerance: float = setting(
        0.06, "The most seconds between an image and the seeds paired with it.", low=0, high=10
    )
    max_seed_age: float = setting(
        0.35,
        "With fixed_frame, the most seconds between an image and a source's nearest sweep.",
        low=0,
        high=5,
    )


@dataclass(frozen=True)
class SourceSettings(Settings):
    """One source of seeds. A node names these `SOURCE.kind` and so on."""

    kind: str = setting(
        "points",
        "What the source publishes. By default its name, if that is a kind.",
        choices=KINDS,
        live=False,
    )
    topic: str = setting("", "The source's topic. By default its name.", live=False)
    weight: float = setting(
        1.0, "How far its seeds are trusted, relative to the others; 0 mutes it.", low=0, high=100
    )
    extrinsics: tuple[float, ...] = setting((), "As extrinsics, for this source.")
    time_offset: float = setting(0.0, "As time_offset, for this source.", low=-4e9, high=4e9)

    def __post_init__(self) -> None:
        super().__post_init__()
        SeedSettings(extrinsics=self.extrinsics)


@dataclass(frozen=True)
class NodeSettings(Settings):
    """What only a running node needs."""

    autostart: bool = setting(
        True, "Configure and activate at once. Turn it off under a lifecycle manager.", live=False
    )
    image_transport: str = setting(
        "raw",
        "compressed reads the colour image from IMAGE/compressed.",
        choices=("raw", "compressed"),
        live=False,
    )
    depth_transport: str = setting(
        "raw",
        "compressed reads input depth from DEPTH/compressedDepth.",
        choices=("raw", "compressed"),
        live=False,
    )
    input_qos: str = setting(
        "auto",
        "The reliability of subscriptions. auto is reliable while all of a topic's publishers "
        "are; best_effort may suit a poor wireless link.",
        choices=("auto", "best_effort", "reliable"),
        live=False,
    )
    concurrent_frames: int = setting(
        0,
        "The most frames in the back end at once; they are published in order. 0 chooses from the "
        "core count.",
        low=0,
        high=16,
        live=False,
    )


@dataclass(frozen=True)
class SourceList(Settings):
    sources: str = setting(
        "points", "The names of the seed sources, the leading one first.", live=False
    )

    @property
    def names(self) -> list[str]:
        return self.sources.strip("[] ").replace(",", " ").split()

    def __post_init__(self) -> None:
        super().__post_init__()
        names = self.names
        if not names or len(set(names)) < len(names) or not all(map(str.isidentifier, names)):
            raise InputError(
                f"sources is '{self.sources}'; give distinct names such as [points, scan], "
                "and put each topic in NAME.topic"
            )
