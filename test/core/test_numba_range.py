import runpy
from pathlib import Path

import pytest

from mtd_ros import core
from mtd_ros.errors import MissingDependencyError

ROOT = Path(__file__).resolve().parents[2]


def import_core_under(version, monkeypatch):
    monkeypatch.setattr("numba.__version__", version)
    return runpy.run_path(core.__file__)


@pytest.mark.parametrize("version", ["0.54.1", "0.69.0rc1", "1.60.0", "0+unknown"])
def test_an_untested_numba_is_refused_unless_asked_for(version, monkeypatch):
    monkeypatch.delenv("MTD_ANY_NUMBA", raising=False)
    with pytest.raises(MissingDependencyError, match="outside the tested range; run pip install"):
        import_core_under(version, monkeypatch)
    monkeypatch.setenv("MTD_ANY_NUMBA", "1")
    import_core_under(version, monkeypatch)


@pytest.mark.parametrize("name", ["setup.py", "requirements/robot.txt"])
def test_the_installers_stop_at_the_same_release(name, monkeypatch):
    bound = import_core_under("0.55.1", monkeypatch)["_FIRST_UNTESTED"]
    assert f",<0.{bound}" in (ROOT / name).read_text()
