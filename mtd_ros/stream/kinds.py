"""The source class for each value of the `kind` setting."""

from mtd_ros.config.stream import SourceSettings
from mtd_ros.stream.range_sources import CloudSource, DepthSource, RangeSource, ScanSource
from mtd_ros.stream.source import Source

SOURCES: dict[str, type[Source]] = {
    "points": CloudSource,
    "scan": ScanSource,
    "range": RangeSource,
    "depth": DepthSource,
}


def make_source(name: str, settings: SourceSettings) -> Source:
    return SOURCES[settings.kind](name, settings)
