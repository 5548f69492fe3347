"""Runs the manual's commands and Python as written, on files of the names that they use."""

import ast
import importlib
import json
import re
import shutil

import numpy as np
import pytest

import mtd_ros
from mtd_ros.cli.main import _build_parser, main
from mtd_ros.files.images import write_png
from mtd_ros.messages import Header, camera_info_message, image_message
from mtd_ros.nodes.launches.arguments import is_setting
from mtd_ros.seeds.lidar import project_cloud
from support import bags, yard
from support.manual import ROOT, blocks, commands

CANNOT_RUN = {
    "needs the network": r"^model (fetch|export)",
    "needs a GPU": r"^model build",
    "needs live topics": r"--image /",
    "has tests of its own, and takes long": r"^(distill|doctor|bench)|--ray",
}
"""These are only parsed."""


def drive():
    mounts = {"lidar": yard.MOUNT, "optical": np.eye(4)}
    yield "/tf_static", bags.START, bags.tf_message("odom", mounts)
    for stamp in (bags.START, bags.START + bags.PERIOD):
        header, make = Header(stamp, "optical"), bags.make_rosbags
        yield "/front/camera_info", stamp, camera_info_message(yard.CAMERA, header, make)
        yield "/front/image_raw", stamp, image_message(yard.view()[0], header, make)
        yield "/lidar/points", stamp, bags.cloud(yard.scan(), Header(stamp, "lidar"))


def row(values):
    return " ".join(map(str, np.ravel(values)))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A folder with every input that the manual names, and the arrays that its Python takes."""
    folder = tmp_path_factory.mktemp("manual")
    (image, depth), points, camera = yard.view(), yard.scan(), yard.CAMERA
    sparse = project_cloud(points, camera, yard.MOUNT).rasterize(camera.shape)[0]
    (folder / "room").mkdir()
    (folder / "fleet").mkdir()
    for name in ("rgb.png", "image.png", "0000.png", "room/rgb.png"):
        write_png(folder / name, image)
    for name, metres in {"sparse.png": sparse, "raw.png": depth, "room/gt.png": depth}.items():
        write_png(folder / name, np.uint16(1000 * metres))
    for name in ("scan.bin", "0000.bin"):
        np.c_[points, np.ones(len(points), np.float32)].tofile(folder / name)
    meta = {"K": camera.intrinsics, "extrinsics": yard.EXTRINSICS, "depth_scale": 1000}
    (folder / "room/meta.json").write_text(json.dumps(meta))
    projection, mount = row(np.c_[camera.matrix, np.zeros(3)]), yard.MOUNT[:3]
    (folder / "calib.txt").write_text(f"P2: {projection}\nTr: {row(mount)}\n")
    (folder / "calib_cam_to_cam.txt").write_text(
        f"R_rect_00: {row(np.eye(3))}\nP_rect_02: {projection}\n"
    )
    (folder / "calib_velo_to_cam.txt").write_text(
        f"R: {row(mount[:, :3])}\nT: {row(mount[:, 3])}\n"
    )
    for name in ("drive", "fleet/monday"):
        bags.write_bag(folder / name, drive())
    shutil.copy(folder / "drive/drive.mcap", folder)
    fx, fy, cx, cy = camera.intrinsics
    return folder, {
        "mtd_ros": mtd_ros,
        "Config": mtd_ros.Config,
        "Completer": mtd_ros.Completer,
        "image": image,
        "sparse": sparse,
        "depth": depth,
        "relative": 1 / depth,
        "images": [image],
        "clouds": [points],
        "extrinsics": yard.EXTRINSICS,
        "fx": fx,
        "fy": fy,
        "cx": cx,
        "cy": cy,
    }


@pytest.fixture
def desk(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs[0], tmp_path / "desk"))
    return tmp_path / "desk"


@pytest.mark.parametrize("words", commands("mtd"), ids=" ".join)
def test_a_command_works(words, desk):
    args = _build_parser(words).parse_args(words)
    for assignment in getattr(args, "set", []):
        assert is_setting(assignment.partition("=")[0])
    if not any(re.search(pattern, " ".join(words)) for pattern in CANNOT_RUN.values()):
        assert main(words) == 0
        outputs = [words[at + 1] for at, word in enumerate(words) if word == "-o"]
        assert all((desk / name).exists() for name in outputs)


@pytest.mark.parametrize(("page", "code"), blocks("python"), ids=lambda text: text[:20])
def test_a_python_example_works(page, code, inputs, desk):
    names = dict(inputs[1])
    if "Tracker(" in code:  # DROID-SLAM needs a GPU, so only the imports can run.
        imports = [node for node in ast.parse(code).body if isinstance(node, ast.ImportFrom)]
        code = "\n".join(map(ast.unparse, imports))
    exec(compile(code, page, "exec"), names)
    assert names.keys() - inputs[1].keys() - {"__builtins__"}


@pytest.mark.parametrize("words", commands("ros2", "launch", "mtd_ros"), ids=" ".join)
def test_a_launch_names_a_file_and_its_arguments(words):
    """test/nodes/test_launch.py runs the files, where ROS is installed."""
    text = (ROOT / "launch" / words[0]).read_text()
    shared = [
        "launching.py",
        *(f"launches/{n}.py" for n in ("d455", "droid", "_navigation") if n in text),
    ]
    text += "".join((ROOT / "mtd_ros/nodes" / name).read_text() for name in shared)
    declared = set(re.findall(r'argument\(\s*"(\w+)"', text))
    for group in re.findall(r"group_arguments\((\w+)Settings\)", text):
        settings = getattr(
            importlib.import_module(f"mtd_ros.config.{group.lower()}"), f"{group}Settings"
        )
        declared |= {setting.name for setting in mtd_ros.config.describe(settings)}
    names = [word.partition(":=")[0] for word in words[1:]]
    assert [name for name in names if name not in declared and not is_setting(name)] == []


def test_the_scripts_and_make_targets_exist():
    scripts = [words[0] for words in commands("python") if words[0].startswith("benchmarks/")]
    assert scripts
    assert [name for name in scripts if not (ROOT / name).is_file()] == []
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert {words[0] for words in commands("make")} <= set(targets)
