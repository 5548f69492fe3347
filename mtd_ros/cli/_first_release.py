"""The steps of `mtd complete` as release 387ed33 took them: without a Step."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

from mtd_ros.arrays import Array
from mtd_ros.cli.complete_frame import FrameFiles
from mtd_ros.completer import Completer, Result
from mtd_ros.files.depth import read_map
from mtd_ros.frame import NominalCamera
from mtd_ros.messages import Header
from mtd_ros.seeds import Seeds
from mtd_ros.step import DepthFrame

_Function = TypeVar("_Function", bound=Callable[..., Any])


class FirstFrameFiles(FrameFiles):
    @cached_property
    def completer(self) -> Completer:
        return Completer(self.config)

    @cached_property
    def relative(self) -> Array | None:
        if self.args.relative:
            return read_map(self.args.relative)
        return self.completer.backbone(self.image) if self.completer.backbone else None

    def _check(self, check: Callable[..., None]) -> None:
        check(self)

    def _gather(self, gather: Callable[..., Any]) -> Seeds:
        camera = self.camera or NominalCamera.of(self.image)
        return Seeds.concatenate(each.seeds(camera, self.relative) for each in gather(self))

    def _write(self, write: Callable[..., list[str]], sparse: Array, result: Result) -> list[str]:
        camera = self.camera or NominalCamera.of(self.image)
        given = Header(0, ""), camera, self.image, sparse
        maps = result.depth, result.confidence, result.relative
        return write(self, DepthFrame(*given, *maps, result.report, self.config))


def serving_first_release(function: _Function) -> _Function:
    """Sends a call with a `FirstFrameFiles` through that class's method of the function's name."""

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        args = (keywords.pop("frame"), *args) if "frame" in keywords else args
        if args and isinstance(args[0], FirstFrameFiles):
            return getattr(args[0], f"_{function.__name__}")(function, *args[1:], **keywords)
        return function(*args, **keywords)

    return cast(_Function, call)
