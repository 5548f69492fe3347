"""Programs that ran with an earlier release still do."""

import pytest
from releases.programs import for_1ba9f81, for_387ed33


@pytest.mark.parametrize("program", for_387ed33.PROGRAMS + for_1ba9f81.PROGRAMS)
def test_a_program_that(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    program()
