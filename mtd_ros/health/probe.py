"""Asks another process, for questions whose answer may be a crash."""

import subprocess
import sys
from dataclasses import dataclass

_TIMEOUT_SECONDS = 120


@dataclass(frozen=True)
class Answer:
    ok: bool
    text: str
    """The output, or after a failure its last words."""


def run_command(*command: str) -> Answer:
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Answer(False, str(error))
    if done.returncode == 0:
        return Answer(True, done.stdout.strip())
    if done.returncode < 0:
        return Answer(False, f"it crashed with signal {-done.returncode}")
    lines = done.stderr.strip().splitlines() or [f"exit status {done.returncode}"]
    return Answer(False, lines[-1])


def run_python(code: str) -> Answer:
    return run_command(sys.executable, "-c", code)
