import json

import numpy as np
import pytest

from mtd_ros.cli.main import main
from mtd_ros.datasets import Sample
from mtd_ros.errors import InputError
from mtd_ros.evaluation import Results, parse_protocols
from mtd_ros.files.images import read_image, write_png
from mtd_ros.outputs.metrics import depth_errors, disparity_errors, global_fit
from support.wall import CAMERA, DISTANCE, moved, photograph

TRUTH = np.tile(np.linspace(1, 5, CAMERA.width, dtype=np.float32), (CAMERA.height, 1))
SAMPLE = Sample(photograph(), CAMERA, TRUTH, sparse=TRUTH)
VERSION_1 = """{"version": 1, "means": [], "setup": {"layout": "folder"},
"skipped": [{"frame": "b", "protocol": "", "cause": "no image"}],
"scores": [{"frame": "a", "protocol": "random:50", "seed_count": 50, "prior": "none",
            "mtd": {"abs_rel": 0.125}, "global_fit": {"abs_rel": 0.5}}]}"""


def trial(text, seed=0):
    return parse_protocols(text)[0].trial(SAMPLE, np.random.default_rng(seed))


def test_depth_errors_match_a_worked_example():
    assert depth_errors(np.array([1, 3.0]), np.array([1, 2.0])) == pytest.approx(
        {
            "rmse": 0.5**0.5,
            "mae": 0.5,
            "abs_rel": 0.25,
            "sq_rel": 0.25,
            "silog": 50 * np.log(1.5),
            "delta1": 0.5,
            "delta2": 1,
            "delta3": 1,
        }
    )


def test_d1_needs_both_three_pixels_and_five_percent():
    errors = disparity_errors(np.array([11.5, 104, 14, np.nan]), np.array([10, 100, 10, 10]))
    assert errors == {"bad1": 100, "bad2": 75, "d1": 50}


def test_the_global_fit_recovers_an_affine_prior_and_survives_a_flat_one():
    sparse = trial("random:50").sparse
    np.testing.assert_allclose(global_fit(40 / TRUTH - 3, sparse), TRUTH, rtol=1e-4)
    assert np.ptp(global_fit(0 * TRUTH, sparse)) == 0


def test_random_seeds_are_exact_and_not_scored():
    sparse, truth, _ = trial("random:1%")
    assert np.count_nonzero(sparse) == 192
    np.testing.assert_array_equal(sparse + truth, TRUTH)
    counts = {np.count_nonzero(trial("Random: 10-20", seed).sparse) for seed in range(9)}
    assert len(counts) > 2
    assert counts <= set(range(10, 21))


def test_a_tenth_to_a_fifth_of_noisy_seeds_are_wrong():
    sparse = trial("noisy:1000").sparse
    assert 100 <= np.count_nonzero((sparse > 0) & (sparse != TRUTH)) <= 200


def test_lines_are_as_many_as_asked_and_follow_cones():
    sparse = trial("lines:8").sparse
    assert np.count_nonzero(sparse[:, 80]) == 8
    assert np.flatnonzero(sparse[:, 20])[0] < np.flatnonzero(sparse[:, 80])[0]


def test_a_simulated_lidar_covers_only_its_band():
    sparse, truth, _ = trial("lidar:8")
    rows = np.flatnonzero(sparse[:, 70:90].any(axis=1))
    assert np.ptp(rows) == pytest.approx(2 * CAMERA.fy * np.tan(np.radians(15)), rel=0.1)
    assert np.median(np.abs(sparse - TRUTH)[sparse > 0]) < 0.03
    assert not (sparse * truth).any()


def test_withheld_points_are_not_seeds():
    sparse, truth, _ = trial("holdout")
    assert not (sparse * truth).any()
    assert np.mean(truth > 0) == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(
    "text",
    ["dense", "random", "random:0", "random:0.5", "noisy:9-3", "lines:1%", "lidar:999", "sensor:3"],
)
def test_faulty_protocols_are_refused(text):
    with pytest.raises(InputError, match="is not a"):
        parse_protocols(text)


def test_version_1_results_open_and_newer_ones_are_refused(tmp_path, capsys):
    path = tmp_path / "results.json"
    path.write_text(VERSION_1)
    assert main(["eval", str(path)]) == 0
    assert "| 0.1250 |" in capsys.readouterr().out
    for old, new, cause in (('n": 1', 'n": 2', "upgrade"), ("0.125", '"x"', "not a result")):
        path.write_text(VERSION_1.replace(old, new))
        with pytest.raises(InputError, match=cause):
            Results.load(path)


@pytest.fixture
def evaluate(tmp_path, monkeypatch):
    """Two sound frames with a stored prior, and one whose truth is damaged."""
    monkeypatch.chdir(tmp_path)
    for name in "abc":
        write_png(f"set/{name}/rgb.png", SAMPLE.image)
        np.save(f"set/{name}/gt.npy", TRUTH)
        np.save(f"set/{name}/relative.npy", 1 / TRUTH + 0.2 * np.linspace(0, 1, 120)[:, None])
    (tmp_path / "set/b/gt.npy").write_text("damaged")
    return lambda options: main(["eval", *options.split()])


def test_the_command_writes_a_table_json_pictures_and_a_plot(evaluate, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    assert evaluate("set --seeds random:30,300 --pictures 1 -o out") == 0
    results = Results.load("out/results.json")
    assert [(mean.frame_count, mean.seed_count) for mean in results.means] == [(2, 30), (2, 300)]
    assert all(mean.mtd["rmse"] < mean.global_fit["rmse"] for mean in results.means)
    assert [skip.frame for skip in results.skipped] == ["b/rgb"]
    assert (tmp_path / "out/table.md").read_text() in capsys.readouterr().out
    assert len(json.loads((tmp_path / "out/results.json").read_text())["means"]) == 2
    assert len(list(tmp_path.glob("out/errors/*.png"))) == 2
    assert read_image("out/seed_count.png").std() > 0

    assert evaluate("set --seeds random:30 --limit 1 -o out") == 1
    assert evaluate("set --seeds random:30 --limit 1 -o out --overwrite") == 0
    assert Results.load("out/results.json").scores == results.scores[:1]


def test_stereo_is_scored_in_disparity_too(evaluate, tmp_path, capsys):
    write_png("set/a/right.png", photograph(moved(0.2)))
    np.save("set/a/gt.npy", np.full(CAMERA.shape, DISTANCE))
    (tmp_path / "set/a/meta.json").write_text('{"K": [150, 150, 79.5, 59.5], "baseline": 0.2}')
    assert evaluate("set/a --model none") == 0
    header, _, _, ours = (line.split("|") for line in capsys.readouterr().out.splitlines()[:4])
    assert header[-3].strip() == "bad-2"
    assert float(ours[-3]) < 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("set -o set --overwrite", "other than results"),
        ("set --seeds sensor -o out", "no sensor seeds"),
        ("set --seeds lines:4", "no calibration"),
        ("set --max-depth 0.5", "no frame could be scored"),
        ("nowhere", "not a folder"),
    ],
)
def test_a_failed_run_says_why_and_leaves_nothing(evaluate, tmp_path, capsys, options, cause):
    before = sorted(tmp_path.rglob("*"))
    assert evaluate(options) == 1
    assert cause in capsys.readouterr().err
    assert sorted(tmp_path.rglob("*")) == before
