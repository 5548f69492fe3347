import numpy as np
import pytest
from scipy.ndimage import minimum_filter

from mtd_ros.cli.main import main
from mtd_ros.demo import load_scene, write_report
from mtd_ros.errors import InputError
from mtd_ros.files.clouds import read_cloud
from mtd_ros.files.images import read_image

pytest.importorskip("skimage")


@pytest.fixture(scope="module")
def scene():
    return load_scene()


def test_the_scan_is_sparse_and_lies_on_the_truth_or_hidden_behind_it(scene):
    sparse = scene.sparse
    assert 0.001 < np.mean(sparse > 0) < 0.01
    beyond = (sparse - scene.truth)[(sparse > 0) & (scene.truth > 0)]
    assert np.mean(np.abs(beyond) < 0.05) > 0.9
    assert np.mean(beyond > 0.3) > 0.01
    nearest = minimum_filter(np.where(scene.truth > 0, scene.truth, np.inf), 5)
    assert (sparse > nearest - 0.05)[(sparse > 0) & (scene.truth > 0)].all()
    assert not sparse[:50].any()
    assert (scene.points[:, 0] > 1).all()


def test_the_truth_scores_no_error(scene, tmp_path):
    depth = np.where(scene.truth > 0, scene.truth, np.nan)
    comparison = write_report(tmp_path, scene, depth, np.ones_like(depth), None)
    assert comparison.ours["abs_rel"] == 0
    assert comparison.global_fit["abs_rel"] > 0.1
    with pytest.raises(InputError, match="is a file"):
        write_report(comparison.cloud, scene, depth, depth, None)


def test_the_command_beats_the_global_fit_and_writes_its_files(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path / "out")]) == 0
    fit, ours = (float(line.split()[-3]) for line in capsys.readouterr().out.splitlines()[2:4])
    assert ours < 0.7 * fit
    assert read_image(tmp_path / "out/demo.png").shape[0] > 1500
    assert 2 < np.median(read_cloud(tmp_path / "out/cloud.ply")[:, 2]) < 4
