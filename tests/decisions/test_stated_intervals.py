"""What searches, derivatives and differences make of the runs' intervals, which an estimator without noise states."""

import math
import re

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import spnlab
from spnlab import Mean, Net, Stop, Transition
from tests.rare_nets import exponential

pytestmark = [
    pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning"),
    pytest.mark.usefixtures("empty_folder"),
]

NET = Net({"A": 1}, {"t": Transition("A", "A", delay=exponential("x"))}, {"m": Mean("A")}, {"x": 1.0})


def stating(interval_at, is_exact=False):
    """The name of an estimator whose estimate, lower end and upper end are `interval_at(x)`."""

    def estimate(net, measures, stop, seed, runtime):
        numbers = zip(("estimate", "lower", "upper"), interval_at(net.params["x"]), strict=True)
        columns = {name: ("measure", [float(number)]) for name, number in numbers}
        totals = {"converged": ("measure", [True]), "events": 0 if is_exact else 1000, "seconds": 0.0}
        return xr.Dataset(columns | totals, {"measure": np.array(measures, object)})

    spnlab.register_estimator("stated", estimate)
    return "stated"


def around(value, below, above=None):
    return value, value - below, value + (below if above is None else above)


def ends(result, name):
    return [result[name + end].item() for end in ("", "_lower", "_upper")]


@pytest.mark.parametrize(("goal", "best"), [("minimize", 1), ("maximize", 4)])
def test_of_candidates_that_cannot_be_told_apart_the_best_wins(goal, best):
    estimator = stating(lambda x: around(x, 10))
    result = spnlab.optimize(NET, {"x": [1, 2, 3, 4]}, estimator=estimator, **{goal: "m"})
    assert result.tied.all()
    assert result.best.item() == best


@pytest.mark.parametrize("is_exact", [False, True])
@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_a_candidate_is_tied_by_the_side_of_its_interval_that_faces_the_winner(goal, is_exact):
    losses = {1: around(10, 0.1), 2: around(11, 2, 0.1), 3: around(12, 0.1, 5)}
    gains = {x: (-value, -upper, -lower) for x, (value, lower, upper) in losses.items()}
    estimator = stating((losses if goal == "minimize" else gains).get, is_exact)
    result = spnlab.optimize(NET, {"x": [1, 2, 3]}, estimator=estimator, **{goal: "m"})
    assert result.tried.values[:, 0].tolist() == [1, 2, 3]
    assert result.tied.values.tolist() == [True, True, False]


@pytest.mark.parametrize(("is_exact", "is_tied"), [(False, False), (True, True)])
def test_bounds_that_overlap_are_a_tie_and_confidence_intervals_need_not_be(is_exact, is_tied):
    estimator = stating(lambda x: around(x, 0.6), is_exact)
    assert spnlab.optimize(NET, {"x": [1, 2]}, minimize="m", estimator=estimator).tied.values[1] == is_tied


@pytest.mark.parametrize("sign", [1, -1])
def test_the_interval_of_an_elasticity_is_that_of_the_derivative_to_scale(sign):
    result = spnlab.sensitivity(NET.with_params(x=2), stating(lambda x: around(sign * (1 + x), 0.01)))
    value, lower, upper = ends(result, "derivative")
    assert lower < sign < upper < lower + 0.5
    scaled = np.array([value, lower, upper] if sign > 0 else [value, upper, lower]) * 2 / (3 * sign)
    assert ends(result, "elasticity") == pytest.approx(scaled)


ROUGH = pytest.mark.xfail(
    strict=True, reason="the error of the step is taken to fall as a smooth measure's does"
)


@pytest.mark.parametrize(
    "measure",
    [
        pytest.param(lambda x: math.exp(20 * (x - 1)) / 20, id="smooth"),
        pytest.param(lambda x: x + (x - 1) * abs(x - 1) ** 1.5, id="no third derivative", marks=ROUGH),
    ],
)
def test_the_interval_of_a_derivative_holds_the_error_of_its_step(measure):
    """The runs have next to no error. They are negative, so the differences are not taken in logarithms."""
    result = spnlab.sensitivity(NET, stating(lambda x: around(measure(x) - 5, 1e-12)))
    _, lower, upper = ends(result, "derivative")
    assert lower < 1 < upper < lower + 0.01


def test_a_derivative_from_an_elasticity_is_no_surer_than_the_measure():
    """Only the run at x = 1 is unsure. It is 10% too high, and says so."""
    result = spnlab.sensitivity(NET, stating(lambda x: around(1.1, 0.11) if x == 1 else around(x**2, 1e-6)))
    _, lower, upper = ends(result, "derivative")
    assert lower < 2 < upper < lower + 0.5


def test_the_bounds_of_exact_values_are_in_those_of_their_derivative():
    """Each value is off by as much as its bounds allow, in the way that tilts the slope most."""
    estimator = stating(lambda x: around(x + 1e-6 * np.clip(1e3 * (x - 1), -1, 1), 1e-6), is_exact=True)
    _, lower, upper = ends(spnlab.sensitivity(NET, estimator), "derivative")
    assert lower < 1 < upper < lower + 0.01


def last_row_of_diff(cli, estimator, confidence=0.95):
    for x in (1, 2):
        result = spnlab.estimate(NET.with_params(x=x), estimator, stop=Stop(confidence=confidence))
        spnlab.save_result(result, f"{x}.nc")
    return next(line for line in cli("diff 1.nc 2.nc").out.splitlines() if line.startswith("m "))


@pytest.mark.parametrize(("is_exact", "expected"), [(False, [8, 3, 18]), (True, [8, 1, 22])])
def test_a_difference_adds_errors_in_squares_and_bounds_in_full(cli, is_exact, expected):
    row = last_row_of_diff(cli, stating({1: around(20, 6, 3), 2: around(28, 4, 8)}.get, is_exact))
    shown = re.findall(r"([\d.]+) \[([\d.]+), ([\d.]+)\]", row)[2]
    assert list(map(float, shown)) == expected


@pytest.mark.parametrize("confidence", [0.8, 0.99])
def test_the_chance_of_a_difference_does_not_depend_on_the_level_of_the_intervals(cli, confidence):
    half_width = stats.norm.isf((1 - confidence) / 2) / math.sqrt(8)  # The runs are two errors apart.
    row = last_row_of_diff(cli, stating(lambda x: around(x, half_width)), confidence)
    assert f"p = {2 * stats.norm.sf(2):.2g}" in row
