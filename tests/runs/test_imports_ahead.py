"""scikit-learn is imported in the background, and a run that ends first exits cleanly."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.runs.support import CASE, PATIENCE, QUICK, ROOT

FOLDER = ROOT / "tests/formats/folder/format-1"
NEVER_IMPORTED = """\
import atexit, pathlib, sys, threading
atexit.register(pathlib.Path("exited").touch)
pathlib.Path("began").write_text(str("cebd.benders.solver" in sys.modules))
threading.Event().wait()
"""


@pytest.mark.parametrize("case", [CASE, FOLDER], ids=["built here", "built in a worker"])
def test_the_command_does_not_wait_for_the_import(spawn, case):
    Path("sklearn.py").write_text(NEVER_IMPORTED)  # `python -m` looks in this folder first
    process = spawn("run", case, *QUICK, "--max-iterations", 1)
    errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 3, errors
    assert "Traceback" not in errors
    assert Path("began").read_text() == "True"
    assert Path("exited").exists()


def test_a_program_that_ends_during_the_import_says_nothing():
    code = "import cebd, sys; cebd.solve(sys.argv[1], cebd.Settings(method='monolithic'))"
    ended = subprocess.run(
        [sys.executable, "-c", code, CASE],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert (ended.returncode, ended.stderr) == (0, "")
