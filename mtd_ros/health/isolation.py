"""Runs a check in a process of its own, and turns that process's death into a finding."""

import importlib
import pickle
import re
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from mtd_ros.hardware import OFFLINE_CORES_REMEDY
from mtd_ros.health.finding import Diagnosis, Grade
from mtd_ros.health.probe import TIMEOUT_SECONDS, Answer, run_command

_REINSTALL = "run install.py again, or reinstall {package}"
_REMEDIES = {
    r"coverage": "numba needs a newer coverage than the system's: pip install 'coverage>=7.6.1'",
    r"_ARRAY_API|numpy\.core\.multiarray|numpy\.dtype size|needs NumPy|NumPy version": (
        "{package} was built for another numpy: run install.py, or pip install 'numpy<2'"
    ),
    r'(?s)stl_vector|Aborted.*File "[^"]*onnxruntime': OFFLINE_CORES_REMEDY,
    r"No module named": "{package} or a part of it is missing: run install.py, or pip install it",
}
"""By what the dying process wrote."""


@dataclass(frozen=True)
class Check:
    topic: str
    function: str
    """Its module in this package and its name. Importing it here could be the end of us."""
    package: str
    """What is blamed for a crash that points nowhere else."""
    crash_level: Grade = Grade.FAIL
    timeout: float | None = TIMEOUT_SECONDS

    def run(self, *arguments: object) -> Diagnosis:
        with tempfile.TemporaryDirectory(prefix="mtd-doctor-") as folder:
            exchange = Path(folder, "exchange")
            exchange.write_bytes(pickle.dumps(arguments))
            serve = f"from {__name__} import serve; serve()"
            command = [sys.executable, "-X", "faulthandler", "-c", serve]
            answer = run_command(*command, self.function, str(exchange), timeout=self.timeout)
            if answer.ok and isinstance(finding := pickle.loads(exchange.read_bytes()), Diagnosis):
                return finding
        return self._explain_crash(answer)

    def _explain_crash(self, answer: Answer) -> Diagnosis:
        # A crash lists its innermost call first, and a traceback last.
        packages = re.findall(r'File ".*/(?:site|dist)-packages/(?!mtd_ros)(\w+)', answer.errors)
        innermost = 0 if "most recent call first" in answer.errors else -1
        package = packages[innermost] if packages else self.package
        known = (remedy for sign, remedy in _REMEDIES.items() if re.search(sign, answer.errors))
        remedy = next(known, _REINSTALL).format(package=package)
        detail = f"{package} fails: {answer.text or 'it ended the process'}"
        return Diagnosis(self.topic, self.crash_level, detail, remedy)


def serve() -> None:
    """The child's half of `Check.run`."""
    module, _, name = sys.argv[1].rpartition(".")
    check = getattr(importlib.import_module(f"mtd_ros.health.{module}"), name)
    exchange = Path(sys.argv[2])
    exchange.write_bytes(pickle.dumps(check(*pickle.loads(exchange.read_bytes()))))
