"""Programs written against an earlier release keep their imports."""

import ast
import importlib
import re
import runpy
import sys
from collections import Counter
from pathlib import Path

import pytest

from mtd_ros.moved import homes

ROOT = Path(__file__).resolve().parents[2]


def test_an_old_path_gives_the_same_objects():
    import mtd_ros.offline.bags.reader
    from mtd_ros.offline.bags import Recipe
    from mtd_ros.stream import monitor

    assert mtd_ros.offline.bags.reader is importlib.import_module("mtd_ros.bags.reader")
    assert Recipe is importlib.import_module("mtd_ros.bags").Recipe
    assert monitor.__spec__.name == "mtd_ros.step.monitor"
    with pytest.raises(ModuleNotFoundError, match=r"mtd_ros\.stream\.absent"):
        importlib.import_module("mtd_ros.stream.absent")


def test_an_old_path_runs_as_a_program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(sys.modules, "mtd_ros.nodes.reference", raising=False)
    for name in ("docs", "config"):
        (tmp_path / name).mkdir()
    runpy.run_module("mtd_ros.nodes.reference", run_name="__main__")
    assert "max_depth" in (tmp_path / "docs/parameters.md").read_text()


def test_the_source_itself_uses_no_old_path():
    files = [path for path in (ROOT / "mtd_ros").rglob("*.py") if path.name != "moved.py"]
    used = {name for path in files for name in re.findall(r"mtd_ros(?:\.\w+)+", path.read_text())}
    assert not list(filter(homes, used))


def test_a_star_import_gives_a_renamed_class_by_both_names():
    names = {}
    exec("from mtd_ros.core.frame import *\nfrom mtd_ros.demo import *", names)
    assert names["Frame"] is names["Inputs"]
    assert names["Scene"] is names["DemoScene"]


def test_no_two_classes_share_a_name():
    trees = [ast.parse(path.read_text()) for path in (ROOT / "mtd_ros").rglob("*.py")]
    classes = (node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    counts = Counter(node.name.lstrip("_") for node in classes)
    assert [name for name, count in counts.items() if count > 1] == []
