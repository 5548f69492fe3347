"""`mtd eval` on a rig's own data, without ground truth."""

import dataclasses
import json

import numpy as np
import pytest

from mtd_ros.bags.records import make_rosbags
from mtd_ros.cli.main import main
from mtd_ros.errors import InputError
from mtd_ros.evaluation import Results
from mtd_ros.evaluation._baselines import baseline_depths
from mtd_ros.evaluation._reliability import THRESHOLDS, Reliability, advised_threshold
from mtd_ros.evaluation._withholding import beam_edges, withhold
from mtd_ros.files.images import write_png
from mtd_ros.seeds.measurements import Cloud
from mtd_ros.seeds.sweeps import Sweep
from support import bags, room, yard

EXTRINSICS = f"--set=extrinsics={room.EXTRINSICS}"


def cloud(points, mount=yard.MOUNT):
    return Cloud("points", [Sweep(points, 0)], mount)


def beams_of(part):
    x, y, z = part.sweeps[0].points.T
    return np.unique(np.round(np.degrees(np.arctan2(z, np.hypot(x, y))) / 40 * 20 + 10))


def test_uneven_beams_are_found_and_a_random_pattern_is_cut_into_bands():
    rng = np.random.default_rng(0)
    beams = np.array([-25, -15.6, -11.3, -8.8, *np.arange(-4, 2, 1 / 3), 4.7, 10.3])
    elevation = rng.choice(beams, 5000) + rng.normal(0, 0.02, 5000)
    assert np.searchsorted(beam_edges(elevation), beams).tolist() == list(range(1, len(beams) + 1))
    assert np.allclose(np.diff(beam_edges(rng.uniform(-20, 20, 20_000))), 0.5)


def test_whole_beams_are_withheld_whatever_the_order_of_the_points():
    scan = cloud(np.random.default_rng(0).permutation(yard.scan(21)))
    given = {kind: withhold(scan, yard.CAMERA, kind) for kind in ("beams", "band", "plane")}
    assert set(np.diff(beams_of(given["beams"][0]))) == {2}
    assert set(np.diff(beams_of(given["band"][0]))) == {1}
    assert 9 <= len(beams_of(given["band"][0])) <= 12
    assert len(beams_of(given["plane"][0])) == 1
    for part, sparse, truth in given.values():
        assert len(part) == len(beams_of(part)) * len(scan) // 21
        assert truth.any()
        assert not (sparse * truth).any()


def test_points_that_the_camera_cannot_see_are_not_scored():
    scan, seen = cloud(yard.scan(0)), yard.view()[1]
    _, _, truth = withhold(scan, yard.CAMERA, "plane")
    every = Cloud.dense(scan, yard.CAMERA)
    assert np.mean((truth > 1.4 * seen)[truth > 0]) < 0.7 * np.mean((every > 1.4 * seen)[every > 0])


def test_every_accumulated_sweep_loses_the_same_beams():
    scan = cloud(yard.scan(21))
    twice = dataclasses.replace(scan, sweeps=[*scan.sweeps] * 2)
    part = withhold(twice, yard.CAMERA, "beams")[0]
    assert len(part.sweeps[0].points) == len(part.sweeps[1].points) < 0.6 * len(scan)


def test_a_planar_scanner_loses_sectors():
    scan = cloud(room.scan(beams=1, steps=200)[0], room.MOUNT)
    _, sparse, truth = withhold(scan, room.CAMERA, "beams")
    assert np.count_nonzero(truth) == pytest.approx(np.count_nonzero(sparse), rel=0.3)
    with pytest.raises(InputError, match="single beam already"):
        withhold(scan, room.CAMERA, "plane")


def test_the_baselines_are_exact_on_a_plane_and_bear_a_single_line():
    truth = np.float32(1 / (0.2 + 0.002 * np.indices((120, 160)).sum(axis=0)))
    sparse, scored = np.zeros_like(truth), np.zeros(truth.shape, bool)
    sparse[::10], scored[5:100:10] = truth[::10], True
    for depth in baseline_depths(room.IMAGE, sparse, 2 * truth, scored).values():
        np.testing.assert_allclose(depth, truth[scored], rtol=1e-3)
    sparse[1:] = 0
    found = baseline_depths(room.IMAGE, sparse, truth, scored)["Delaunay"]
    np.testing.assert_allclose(found[:160], truth[0], rtol=1e-5)


def test_the_advice_masks_the_confidences_at_which_depth_is_often_wrong():
    confidence, truth = np.linspace(0.001, 0.999, 1000), np.ones(1000)
    sound = Reliability.of(truth, confidence, truth)
    unsound = Reliability.of(np.where(confidence < 0.35, 2, truth), confidence, truth)
    assert THRESHOLDS[advised_threshold({"beams": sound, "band": unsound})] == 0.35
    assert advised_threshold({"beams": sound, "plane": unsound}) == 0
    assert (unsound.real_error, unsound.wrong[0]) == pytest.approx((0.175, 0.35))


def record(path, count, topics):
    sensors = room.Sensors(make_rosbags)
    stamps = [bags.START + number * bags.PERIOD for number in range(count)]
    records = [(f"/{t}", at, m) for at in stamps for t, m in topics(sensors, at).items()]
    return str(bags.write_bag(path, records))


def test_a_recording_gives_errors_advice_and_its_worst_frame(tmp_path, capsys):
    def topics(sensors, stamp):
        points = room.scan(beams=24, steps=100)[0]
        if stamp == bags.START + 4 * bags.PERIOD:
            points *= np.random.default_rng(0).uniform(0.85, 1.15, (len(points), 1))
        return sensors.frame(stamp) | {"points": sensors.cloud(stamp, points)}

    out, drive = tmp_path / "out", record(tmp_path / "drive", 12, topics)
    command = ["eval", drive, EXTRINSICS, "--model=starter", "--limit=3", "--pictures=1"]
    assert main([*command, "-o", str(out)]) == 0
    results, printed = Results.load(out / "results.json"), capsys.readouterr().out
    assert [score.frame[-11:-8] for score in results.scores[::3]] == ["0.0", "0.4", "0.8"]
    assert results.withheld[0].abs_rel["mtd"] < 0.05 < results.withheld[3].abs_rel["Delaunay"]
    assert f"Advice: min_confidence={results.advised_min_confidence:g}," in printed
    assert str(results) in printed
    pictures = [path.name for path in (out / "errors").iterdir()]
    assert len(pictures) == 3
    assert any(name.endswith(".400000000-beams.png") for name in pictures)
    assert main([*command, "-o", str(out), "--overwrite", "--seeds=band"]) == 0


def test_a_recording_without_a_lidar_is_refused(tmp_path, capsys):
    def topics(sensors, stamp):
        frame = sensors.frame(stamp)
        del frame["points"]
        return frame | {"raw_depth": sensors.image(stamp, room.holed_millimetres(room.TRUTH))}

    assert main(["eval", record(tmp_path / "drive", 1, topics), "--model=none"]) == 1
    assert "has no LiDAR scan" in capsys.readouterr().err


@pytest.mark.parametrize("names", [("rgb_7.png", "cloud_7.npy"), ("images/7.png", "scans/7.npy")])
def test_a_folder_of_images_and_scans_is_scored_too(tmp_path, capsys, names):
    image, scan = (tmp_path / name for name in names)
    write_png(image, room.IMAGE)
    scan.parent.mkdir(exist_ok=True)
    np.save(scan, room.POINTS)
    rig = {"K": room.CAMERA.intrinsics, "extrinsics": room.EXTRINSICS}
    (tmp_path / "calib.json").write_text(json.dumps(rig))
    assert main(["eval", str(tmp_path), "--model=none"]) == 0
    printed = capsys.readouterr().out
    assert all(word in printed for word in ("holdout", "beams: kept", "plane: off", "Advice"))
