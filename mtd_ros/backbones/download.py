"""Fetches a published model into the store. Only `mtd model fetch` calls this; no node does."""

import http.client
import logging
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

from mtd_ros.backbones import store
from mtd_ros.backbones.catalog import KnownModel
from mtd_ros.errors import ModelError

logger = logging.getLogger(__name__)

_BLOCK_BYTES = 1 << 18
_TIMEOUT_SECONDS = 30
_FRUITLESS_TRIES = 3
_PAUSE_SECONDS = 1.0
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)

OnBytes = Callable[[int], None]


class _InterruptedTransferError(Exception):
    """The transfer broke in a way that another try may get past."""


def fetch(model: KnownModel, url: str = "", on_bytes: OnBytes = lambda done: None) -> Path:
    """Download `model`, from `url` if given, resuming an earlier try; return its checked file."""
    url = url or model.url
    _check_address(url)
    target = store.stored_path(model.name)
    partial = target.with_suffix(".onnx.part")
    with store.locked(store.models_folder()):
        if target.is_file() and store.file_sha256(target) == model.sha256:
            return target
        # What an earlier try left may be the damaged part, so it costs one more download at most.
        for _ in range(2 if partial.exists() else 1):
            _complete(url, partial, model.size_bytes, on_bytes)
            if store.file_sha256(partial) == model.sha256:
                return partial.replace(target)
            partial.unlink()
    raise ModelError(
        f"the file from {url} does not have the SHA-256 of {model.name}, so it was discarded; "
        "try again, or give another source with --url"
    )


def _check_address(url: str) -> None:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isascii() or " " in url:
        raise ModelError(f"{url} is not a web address; give one that starts with https://")


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _complete(url: str, partial: Path, total: int, on_bytes: OnBytes) -> None:
    """Go on for as long as the tries get further."""
    furthest, fruitless = _size(partial), 0
    while _size(partial) < total:
        try:
            _transfer(url, partial, total, on_bytes)
        except _InterruptedTransferError as error:
            fruitless = 0 if _size(partial) > furthest else fruitless + 1
            furthest = max(furthest, _size(partial))
            if fruitless == _FRUITLESS_TRIES:
                raise ModelError(
                    f"cannot download {url} ({error}); check the network and run this again, "
                    f"which resumes from byte {_size(partial)} of {total}"
                ) from error
            logger.debug("resuming the download after: %s", error)
            time.sleep(_PAUSE_SECONDS * fruitless)


def _transfer(url: str, partial: Path, total: int, on_bytes: OnBytes) -> None:
    done = _size(partial)
    with _request(url, done) as reply:
        if reply.status != 206:
            done = 0
        elif not reply.headers.get("Content-Range", "").startswith(f"bytes {done}-"):
            partial.unlink(missing_ok=True)
            raise _InterruptedTransferError("the server sent the wrong part")
        # A login page in place of the model must not cost the part that we already have.
        if reply.status != 206 and reply.length not in (None, total):
            raise ModelError(
                f"{url} holds {reply.length} bytes where the model has {total}; "
                "check the address, and whether this network wants a login"
            )
        with partial.open("ab" if done else "wb") as file:
            while done < total:
                done += file.write(_read(reply, min(_BLOCK_BYTES, total - done)))
                on_bytes(done)


def _request(url: str, start: int) -> http.client.HTTPResponse:
    headers = {"User-Agent": "mtd_ros"} | ({"Range": f"bytes={start}-"} if start else {})
    try:
        request = urllib.request.Request(url, headers=headers)
        return urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code in _PASSING_STATUSES:
            raise _InterruptedTransferError(error) from error
        raise ModelError(
            f"{url} answered {error.code} {error.reason}; give another source with --url"
        ) from error
    except (OSError, http.client.HTTPException) as error:
        raise _InterruptedTransferError(getattr(error, "reason", error)) from error


def _read(reply: http.client.HTTPResponse, count: int) -> bytes:
    try:
        block = reply.read1(count)
    except (OSError, http.client.HTTPException) as error:
        raise _InterruptedTransferError(error) from error
    if not block:
        raise _InterruptedTransferError("the reply was cut short")
    return block
