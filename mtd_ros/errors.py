"""What the package raises on purpose. Each message is one line: the cause, then the remedy."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


class MtdError(Exception):
    """A failure that the user can mend."""


class InputError(MtdError, ValueError):
    """An array, file, message or setting cannot be used."""


class NoSeedsError(InputError):
    """No 3D point falls in the image, so nothing gives the scale."""


class ModelError(MtdError):
    """A network cannot be found, loaded or run."""


class MissingDependencyError(MtdError, ImportError):
    """An optional package is not installed."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say which of our extras provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"cannot import {module} ({error}); "
            f"run pip install '.[{extra}]' in the mtd_ros source folder"
        ) from error


@contextmanager
def _about(subject: object) -> Iterator[None]:
    """Begin the message of any of our errors with the file, topic or setting that it is about."""
    try:
        yield
    except MtdError as error:
        raise type(error)(f"{subject}: {error}") from error
