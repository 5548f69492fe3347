"""Many recordings, one after another or spread over Ray."""

import dataclasses
import glob
import logging
import os
import re
import shutil
import socket
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from mtd_ros.bags.convert import Recipe, Summary, convert_bag
from mtd_ros.bags.local_ray import staying_local
from mtd_ros.bags.provenance import finished_frames
from mtd_ros.bags.reader import is_bag
from mtd_ros.errors import InputError, MissingDependencyError, MtdError, require
from mtd_ros.files.calibration.companions import listed_in
from mtd_ros.overwrite import refuse_inputs

logger = logging.getLogger(__name__)

LOCAL = "local"

_CONNECT_SECONDS = 10
_RETRIES = 3
"""How often a recording is started again after its worker has died."""


@dataclass(frozen=True)
class Task:
    """Paths are absolute, since a worker has another working folder."""

    source: Path
    target: Path
    recipe: Recipe
    overwrite: bool = False


@dataclass(frozen=True)
class Outcome:
    task: Task
    summary: Summary | None = None
    skipped: bool = False
    error: str = ""


def plan_tasks(
    inputs: Sequence[Path], folder: Path, recipe: Recipe, overwrite: bool = False
) -> list[Task]:
    """A task for each recording, or each in a folder's tree, which the results then mirror."""
    folder, recipe = folder.resolve(), _with_absolute_paths(recipe)
    if folder.is_file() or (folder / "metadata.yaml").exists():
        raise InputError(f"{folder} is a file or a bag; give a folder for the results")
    sources: dict[Path, Path] = {}
    for given in map(Path.resolve, inputs):
        if not given.exists():
            raise InputError(f"{given} does not exist; give bags, or folders of them")
        if given == folder:
            raise InputError(f"{folder} is also an input; give another folder for the results")
        single = given.is_file() or is_bag(given)
        found = [given] if single else list(_search(given, folder))
        if not found:
            raise InputError(f"{given} holds no recording; give bags, or folders of them")
        for source in found:
            name = source.relative_to(given.parent if single else given)
            target = folder / re.sub(r"\.(mcap|db3|bag|bag\.active)$", "", str(name))
            if sources.setdefault(target, source) != source:
                raise InputError(
                    f"{sources[target]} and {source} would both become {target}; "
                    "rename one, or give the folder that holds both"
                )
    for target in sources:
        refuse_inputs(target, sources.values())
    return [Task(source, target, recipe, overwrite) for target, source in sources.items()]


def run_task(task: Task, progress: bool = False) -> Outcome:
    """A recording that fails costs only itself."""
    source, target = task.source, task.target
    try:
        recipes = task.recipe.as_dict(), Recipe().as_dict()
        done = None if task.overwrite else finished_frames(source, target, *recipes)
        if done is not None:
            return Outcome(task, Summary(done, {}, []), skipped=True)
        summary = convert_bag(
            source, target, task.recipe, overwrite=task.overwrite, progress=progress
        )
    except MissingDependencyError:
        raise
    except (MtdError, OSError) as error:
        return Outcome(task, error=str(error))
    except Exception as error:
        logger.exception("%s met a fault of ours; please report this", source)
        return Outcome(task, error=f"internal error: {error!r}")
    _remove_drafts(target)
    return Outcome(task, summary)


def run_on_ray(
    tasks: Sequence[Task], address: str = LOCAL, cpus: int = 1, gpus: float = 0
) -> Iterator[Outcome]:
    """Outcomes as they come. `address` is a cluster's, or "local" for one that lasts this call."""
    if address != LOCAL:
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        _check_reachable(address)
    options = {"include_dashboard": False} if address == LOCAL else {}
    try:
        with staying_local() if address == LOCAL else nullcontext():
            ray = require("ray", "ray")
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False, **options)
    except (ConnectionError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"cannot use Ray at '{address}' ({cause}); check the address") from error
    pending: dict[object, Task] = {}
    try:
        offered = ray.cluster_resources()
        if address == LOCAL and (cpus > offered.get("CPU", 0) or gpus > offered.get("GPU", 0)):
            raise InputError(
                f"this machine has {offered.get('CPU', 0):g} CPUs and {offered.get('GPU', 0):g} "
                "GPUs; lower --cpus or --gpus"
            )
        remote = ray.remote(num_cpus=cpus, num_gpus=gpus, max_retries=_RETRIES)(_run_in_worker)
        pending = {remote.remote(task, cpus): task for task in tasks}
        while pending:
            (ready,), _ = ray.wait(list(pending))
            task = pending.pop(ready)
            try:
                yield ray.get(ready)
            except ray.exceptions.RayError as error:
                cause = repr(error.cause) if hasattr(error, "cause") else str(error)
                yield Outcome(task, error=f"its worker failed: {' '.join(cause.split())}")
    finally:
        ray.shutdown()
        for task in pending.values():
            _remove_drafts(task.target)


def _check_reachable(address: str) -> None:
    """Ray itself keeps trying a wrong address for many minutes."""
    if match := re.fullmatch(r"(?:ray://)?\[?([^/]+?)\]?:(\d+)", address):
        try:
            socket.create_connection((match[1], int(match[2])), _CONNECT_SECONDS).close()
        except (OSError, OverflowError, UnicodeError) as error:
            raise InputError(
                f"no Ray cluster answers at {address} ({error}); check the address"
            ) from error


def _remove_drafts(target: Path) -> None:
    """Those of workers that were killed, and so could not."""
    for draft in target.parent.glob(f".{glob.escape(target.name)}.partial-*"):
        shutil.rmtree(draft, ignore_errors=True)


def _run_in_worker(task: Task, cpus: int) -> Outcome:
    """Every library would otherwise start a thread for each core, in each worker."""
    import cv2
    import numba

    cv2.setNumThreads(cpus)
    numba.set_num_threads(min(cpus, numba.config.NUMBA_NUM_THREADS))
    config = task.recipe.config
    config = config.replace(model_threads=config.model_threads or cpus)
    return run_task(
        dataclasses.replace(task, recipe=dataclasses.replace(task.recipe, config=config))
    )


def _search(folder: Path, results: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path == results:
            continue
        if is_bag(path):
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _search(path, results)


def _with_absolute_paths(recipe: Recipe) -> Recipe:
    config, topics = recipe.config, recipe.topics
    if Path(config.model).is_file():
        config = config.replace(model=Path(config.model).absolute())
    if config.calibration_file:
        config = config.replace(calibration_file=_absolute(Path(config.calibration_file)))
    if config.body_mask:
        config = config.replace(body_mask=Path(config.body_mask).expanduser().absolute())
    if topics.calibration:
        topics = dataclasses.replace(topics, calibration=_absolute(topics.calibration))
    return dataclasses.replace(recipe, config=config, topics=topics)


def _absolute(calibration: Path) -> Path:
    return Path(",".join(str(file.absolute()) for file in listed_in(calibration)))
