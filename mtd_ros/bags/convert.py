"""One recording to one result, which appears whole or not at all."""

import dataclasses
import json
import logging
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from mtd_ros.bags.frame import BagFrame
from mtd_ros.bags.provenance import BAG_FILE, BAG_FOLDER, KEY, VIDEO, describe_run
from mtd_ros.bags.reader import storage_files
from mtd_ros.bags.records import make_rosbags
from mtd_ros.bags.replay import Replay, open_replay
from mtd_ros.bags.topics import NAMESPACE, Topics
from mtd_ros.bags.video import Video
from mtd_ros.bags.writer import TOPIC_NAME, BagWriter, open_writer
from mtd_ros.config import Config
from mtd_ros.errors import InputError
from mtd_ros.overwrite import replacing
from mtd_ros.topics.outputs import OUTPUTS

logger = logging.getLogger(__name__)

ALWAYS = ("camera_info", "image")
OPTIONAL = tuple(name for topic in OUTPUTS if (name := topic.removeprefix("depth/")) not in ALWAYS)


@dataclass(frozen=True)
class Recipe:
    """All that decides what a recording becomes."""

    config: Config = field(default_factory=Config)
    topics: Topics = field(default_factory=Topics)
    namespace: str = NAMESPACE
    outputs: tuple[str, ...] = ("confidence",)
    """Written besides `depth/image` and `depth/camera_info`."""
    depth_only: bool = False
    """Leave out the input's own topics."""
    video: bool = False

    def __post_init__(self) -> None:
        if unknown := [name for name in self.outputs if name not in (*ALWAYS, *OPTIONAL)]:
            raise InputError(f"there is no output '{unknown[0]}'; choose {', '.join(OPTIONAL)}")
        if not TOPIC_NAME.fullmatch(self.topic("image")):
            raise InputError(f"'{self.namespace}' is not a ROS namespace; give one such as /mtd")

    def topic(self, output: str) -> str:
        return "/" + f"{self.namespace}/depth/{output}".replace("//", "/").lstrip("/")

    @property
    def written(self) -> list[str]:
        return list(dict.fromkeys([*ALWAYS, *self.outputs]))

    def as_dict(self) -> dict[str, Any]:
        """Flat, with the values that JSON gives back."""
        values = dataclasses.asdict(self)
        flat = {**values.pop("config"), **values.pop("topics"), **values}
        return json.loads(json.dumps(flat, default=str))


@dataclass(frozen=True)
class Summary:
    frames: int
    drops: dict[str, int]
    """Messages that gave no frame, by cause."""
    warnings: list[str]

    def __str__(self) -> str:
        drops = ", ".join(f"{count} {cause}" for cause, count in self.drops.items())
        return f"{self.frames} frame{'s' * (self.frames != 1)}" + (drops and f" (dropped: {drops})")


def convert_bag(
    source: Path | str,
    target: Path | str,
    recipe: Recipe | None = None,
    *,
    overwrite: bool = False,
    progress: bool = False,
) -> Summary:
    """Write `target`: a bag folder, or one file if its name ends in .mcap."""
    source, target, recipe = Path(source), Path(target), recipe or Recipe()
    alone = target.suffix == ".mcap"
    beside = target.with_suffix(".mp4") if alone and recipe.video else None
    config, topics = recipe.config, recipe.topics
    inputs = [source, *storage_files(source), topics.calibration, config.calibration_file]
    with ExitStack() as stack:
        # The video is known for ours by the bag beside it, so it is replaced first.
        kind = BAG_FILE if alone else BAG_FOLDER
        draft = stack.enter_context(replacing(target, kind, overwrite, inputs))
        video = beside and stack.enter_context(replacing(beside, BAG_FILE, overwrite, inputs))
        replay = stack.enter_context(open_replay(source, config, topics))
        _check_namespace(replay, recipe)
        logger.info("%s", replay.plan)
        folder = draft.with_name("bag") if alone else draft
        with open_writer(folder) as writer, closing(Video(video or folder / VIDEO)) as film:
            _write(replay, recipe, writer, film, progress)
            writer.annotate(KEY, describe_run(source, recipe.as_dict(), replay.monitor.frames))
        if alone:
            storage_files(folder)[0].rename(draft)
    monitor = replay.monitor
    return Summary(monitor.frames, dict(+monitor.drops), list(monitor.problems.values()))


def _check_namespace(replay: Replay, recipe: Recipe) -> None:
    taken = [name for name in map(recipe.topic, recipe.written) if name in replay.bag.topics]
    if taken and not recipe.depth_only:
        raise InputError(
            f"{replay.bag.path} already holds {taken[0]}; give another --namespace, or --depth-only"
        )


def _write(replay: Replay, recipe: Recipe, writer: BagWriter, film: Video, progress: bool) -> None:
    bag, monitor = replay.bag, replay.monitor

    def keep(frames: Iterable[BagFrame]) -> None:
        for frame in frames:
            for name in recipe.written:
                message = OUTPUTS[f"depth/{name}"].build(frame.result, make_rosbags)
                writer.write(recipe.topic(name), frame.recorded, message)
            if recipe.video:
                film.add(frame.result)
            bar.set_postfix_str(f"{monitor.frames} frames", refresh=False)

    copied = set() if recipe.depth_only else _carry_over(replay, writer)
    names = {*replay.topics, *copied}
    total = sum(bag.counts[name] for name in names)
    hidden = None if progress else True  # None shows the bar on a terminal only.
    with tqdm(total=total, unit="msg", leave=False, disable=hidden) as bar, ExitStack() as stack:
        if not bar.disable:
            stack.enter_context(logging_redirect_tqdm())
        for record in bag.records(names):
            if record.topic.name in copied:
                try:
                    writer.copy(bag, record)
                except InputError as error:
                    monitor.warn(f"copy {record.topic.name}", f"{record.topic.name}: {error}")
            keep(replay.feed(record))
            bar.update()
        keep(replay.finish())
    film.flush()


def _carry_over(replay: Replay, writer: BagWriter) -> set[str]:
    copied = set()
    for name, topic in replay.bag.topics.items():
        try:
            writer.carry_over(replay.bag, topic)
        except InputError as error:
            replay.monitor.warn(f"copy {name}", f"{name} is not copied to the result: {error}")
        else:
            copied.add(name)
    return copied
