import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import mtd_ros

ROOT = Path(__file__).resolve().parents[1]


def test_a_wheel_holds_everything_that_the_product_reads(tmp_path):
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=litter)
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)

    [wheel] = tmp_path.glob(f"mtd_ros-{mtd_ros.__version__}-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name.split("/share/mtd_ros/")[-1] for name in archive.namelist()}
    needed = {
        path.relative_to(source).as_posix()
        for folder in ("mtd_ros", "launch", "config")
        for path in (source / folder).rglob("*.*")
    }
    assert "mtd_ros/backbones/bundled/starter.onnx" in needed
    assert needed | {"package.xml"} <= packed


def test_the_manifest_gives_the_same_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == mtd_ros.__version__
