"""Today's names and signatures serve every call that was right for an earlier release."""

import re
from pathlib import Path

import pytest

from support import releases

ARGUMENT = r'\bargument\(\s*"(\w+)"'


@pytest.fixture(scope="module", params=releases.RELEASES)
def source(request, tmp_path_factory):
    return releases.unpack(request.param, tmp_path_factory.mktemp("release") / request.param)


def test_names_and_signatures_are_kept(source):
    release = source.name
    listed = Path(__file__).with_name(f"lost_{release}.txt")
    lost = listed.read_text().splitlines() if listed.exists() else []
    breaks = releases.breaks(source)
    unlisted = [f"{name}: {why}" for name, why in breaks.items() if name not in lost]
    assert not unlisted, "\n".join([f"Programs for {release} would fail on:", *unlisted])


@pytest.mark.parametrize(
    ("files", "pattern"),
    [
        (["mtd_ros/cli/*.py"], r'"(--?[a-z][\w-]*)"'),
        (["launch/*.py", "mtd_ros/nodes/launch*.py", "mtd_ros/nodes/launches/*.py"], ARGUMENT),
        (["setup.py"], r'(?<=[\[ ])"([a-z]+)"(?=[,\]:])'),
    ],
    ids=["flags", "launch arguments", "nodes and extras"],
)
def test_what_users_type_is_kept(source, files, pattern):
    def named_in(root):
        paths = (path for name in files for path in root.glob(name))
        return {name for path in paths for name in re.findall(pattern, path.read_text())}

    assert set() < named_in(source) <= named_in(releases.ROOT)


def test_launch_files_and_configurations_are_kept(source):
    files = [
        p.relative_to(source) for name in ("launch", "config") for p in (source / name).iterdir()
    ]
    assert files
    assert [file for file in files if not (releases.ROOT / file).exists()] == []
