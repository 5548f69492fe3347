import pytest

from mtd_ros import Config
from mtd_ros.cli.main import main
from mtd_ros.health.bench import Workload, measure
from support.tiny_models import depth_network


@pytest.mark.parametrize("rectify", [False, True])
def test_every_stage_is_timed_on_every_frame(tmp_path, rectify):
    config = Config(model=depth_network(tmp_path / "tiny.onnx"), runtime="cpu")
    measured = measure(config, Workload((120, 160), seeds=2000, frames=3, rectify=rectify))
    *stages, total = measured.seconds.values()
    assert stages
    assert {len(times) for times in (*stages, total)} == {3}
    assert sum(map(sum, stages)) <= sum(total)
    assert 120 * 160 * 4 < measured.frame_bytes < measured.peak_bytes
    assert measured.error < 0.1


def test_the_command_prints_its_workload_and_table(capsys):
    assert (
        main(["bench", "--size", "96X64", "--seeds", "50", "--frames", "2", "--model", "none"]) == 0
    )
    shown = capsys.readouterr().out
    assert "96x64, 50 seeds, 2 frames; no model" in shown
    assert "\ntotal " in shown
    assert "peak memory" in shown


@pytest.mark.parametrize("option", [["--seeds", "0"], ["--seeds", "400000"], ["--frames", "0"]])
def test_an_impossible_workload_is_refused(capsys, option):
    assert main(["bench", *option]) == 1
    assert "; give " in capsys.readouterr().err


@pytest.mark.parametrize("size", ["640", "0x0", "99999x480", "axb"])
def test_a_bad_size_is_refused(capsys, size):
    with pytest.raises(SystemExit):
        main(["bench", "--size", size])
    assert "WIDTHxHEIGHT" in capsys.readouterr().err
