"""The examples run and draw, a user's script needs no extra, and a slice of the sweep is clean."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sweep
import validity

ROOT = Path(__file__).parents[1]

#: Seeds and entries of the sweep, one for each kind of fault that it has found.
ONCE_FAULTY = [
    (860, 6),  # a flat simplex on the hull
    (1508, 3),  # slices of nearly flat data
    (1655, 3),
    (3633, 3),  # mass in simplices that are a few roundings thin
    (385, 10),  # a 0/1 column beside one that is mostly debris
    (706, 1),  # a steep fit, within rounding of its boundary
    (3199, None),  # planes that ran off between their nodes
    (20417, None),  # a smoothed tent that is flat beside its kernel
    (10603, None),  # nearly all the weight on one of three points, far from 0
    (936, 6),  # a mixture component with slopes of 3e14
    (4125, 0),  # mass in simplices whose determinants cancel
    (4509, 9),  # near ties and an outlier, which cannot be whitened
    (4925, 5),  # a heavy-tailed peak on 200 floats
]

#: Large problems in 2, 5 and 4 dimensions.
LARGE = [k * sweep.LARGE_EVERY - 1 for k in (1, 2, 4)]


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


@pytest.mark.parametrize(
    ("seed", "entry"), [*((seed, None) for seed in [*range(90), *LARGE]), *ONCE_FAULTY]
)
def test_a_hard_problem_gives_a_density_or_a_true_cause(seed, entry):
    estimator, outcome, note = sweep.attempt(seed, entry)
    assert outcome != "fault", f"{estimator}, {note}"


@pytest.mark.parametrize(
    ("message", "true_of_flat_data"),
    [
        ("columns 0 and 1 of x are linearly dependent, so", True),
        ("too close to degenerate to triangulate; remove nearly dependent columns", False),
        ("column 0 of x is constant, so", False),
        ("column 0 of x is constant up to rounding", False),
        ("x has too few distinct points", False),
        ("each of 2 components needs 3", False),
        ("weights are all zero", False),
    ],
)
def test_the_sweep_accepts_only_a_true_cause(message, true_of_flat_data):
    x, weights = np.random.default_rng(0).normal(size=(20, 2)), np.ones(20)
    assert not validity.is_true_cause(message, x @ [[1, 0.3], [0, 1e-9]], weights)
    assert validity.is_true_cause(message, x @ [[1, 0.3], [0, 0]], weights) == true_of_flat_data
