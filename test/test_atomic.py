import pytest

from mtd_ros import InputError
from mtd_ros.atomic import atomic_path


def test_a_failure_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    target = tmp_path / "depth.png"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(target) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_folder_replaces_a_folder_whole(tmp_path):
    for name in ("old", "new"):
        with atomic_path(tmp_path / "deep" / "out") as draft:
            draft.mkdir()
            (draft / name).touch()
    assert [path.name for path in sorted(tmp_path.rglob("*"))] == ["deep", "out", "new"]


def test_a_file_never_replaces_a_folder(tmp_path):
    (tmp_path / "out").mkdir()
    with pytest.raises(InputError, match="existing folder"), atomic_path(tmp_path / "out") as draft:
        draft.touch()
    assert (tmp_path / "out").is_dir()
