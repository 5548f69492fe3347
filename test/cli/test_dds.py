import subprocess
from pathlib import Path

from mtd_ros.cli.main import main
from mtd_ros.health.dds import check_middleware
from mtd_ros.health.finding import Grade

NAME = "FASTDDS_DEFAULT_PROFILES_FILE"


def test_a_shell_that_runs_its_lines_satisfies_the_doctor(monkeypatch, capsys):
    for name in (NAME, "FASTRTPS_DEFAULT_PROFILES_FILE", "RMW_IMPLEMENTATION"):
        monkeypatch.delenv(name, raising=False)
    assert check_middleware().level is Grade.WARN
    assert main(["dds"]) == 0
    script = f'{capsys.readouterr().out}printf %s "${NAME}"'
    profile = subprocess.run(
        ["sh", "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert Path(profile).is_absolute()
    monkeypatch.setenv(NAME, profile)
    assert check_middleware().level is Grade.OK

    assert main(["dds"]) == 0
    assert not capsys.readouterr().out  # A choice that has been made stands.
