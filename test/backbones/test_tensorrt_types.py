"""mypy checks the TensorRT code against tensorrt-stubs.

As published, the stubs have no py.typed marker, so a plain mypy run passes over them in silence,
and a few of their signatures are not valid Python. This test gives mypy a repaired copy.
"""

import ast
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from mtd_ros.backbones import gpu

CANARY = "import tensorrt\ntensorrt.Builder(tensorrt.Logger()).build_engine()\n"


def repaired(text):
    lines = text.split("\n")
    while True:
        try:
            ast.parse("\n".join(lines))
        except SyntaxError as error:
            head, bracket, _ = lines[error.lineno - 1].partition("(")
            assert bracket and head.lstrip().startswith("def ")
            lines[error.lineno - 1] = f"{head}(self, *arguments):"
        else:
            return "\n".join(lines)


def test_the_code_agrees_with_the_stubs(tmp_path):
    pytest.importorskip("mypy")
    stubs = next(iter(metadata.distributions(name="tensorrt-stubs")), None)
    if stubs is None:
        pytest.skip("tensorrt-stubs is not installed")
    for file in stubs.files:
        if file.suffix == ".pyi":
            copy = tmp_path / "stubs" / file
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text("# mypy: ignore-errors\n" + repaired(file.read_text()))
    (tmp_path / "canary.py").write_text(CANARY)
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nignore_missing_imports = True\nno_site_packages = True\n"
        "[mypy-mtd_ros.*]\nfollow_imports = skip\n"
    )
    sources = sorted(map(str, Path(gpu.__file__).parent.glob("*.py")))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--no-error-summary", "canary.py", *sources],
        cwd=tmp_path,
        env={**os.environ, "MYPYPATH": "stubs"},
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert len(errors) == 1, done.stdout + done.stderr
    assert errors[0].startswith('canary.py:2: error: "Builder" has no attribute "build_engine"')
