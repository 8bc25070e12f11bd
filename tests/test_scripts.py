"""The examples run and draw, a user's script needs no extra, and a slice of the sweep is clean."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import sweep

ROOT = Path(__file__).parents[1]

#: Seeds of the sweep: a flat simplex on the hull, and slices of all but dependent columns.
ONCE_FAULTY = [860, 1508, 1655]


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_saves_its_picture(path, tmp_path):
    main = runpy.run_path(str(path))["main"]
    main.__globals__["PICTURE"] = picture = tmp_path / "picture.png"
    main()
    assert picture.stat().st_size > 10_000


def test_a_script_runs_without_the_extras():
    script = (
        "import runpy, sys\n"
        "sys.modules.update(matplotlib=None, sklearn=None, pandas=None)\n"
        "runpy.run_path(sys.argv[1], run_name='__main__')"
    )
    command = [sys.executable, "-c", script, ROOT / "tests" / "downstream.py"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("seed", [*range(105), *ONCE_FAULTY])
def test_a_hard_problem_gives_a_density_or_a_clear_error(seed):
    estimator, outcome, note = sweep.attempt(seed)
    assert outcome != "fault", f"{estimator}, {note}"
