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


@pytest.mark.parametrize(
    "measure",
    [
        pytest.param(lambda x: math.exp(20 * (x - 1)) / 20, id="smooth"),
        pytest.param(lambda x: x + (x - 1) * abs(x - 1) ** 1.5, id="no third derivative"),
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


def noisy(answer):
    """The name of an estimator whose estimate, ends and verdict are `answer(params, error, precision)`.

    The error is drawn as that of a run whose relative half-width is the precision, and costs what it would.
    """

    def estimate(net, measures, stop, seed, runtime):
        precision = max(stop.precision, (stop.max_events or math.inf) ** -0.5)
        error = np.random.default_rng(seed).normal() * precision / 1.96
        names = ("estimate", "lower", "upper", "converged")
        found = zip(names, answer(net.params, error, precision), strict=True)
        columns = {name: ("measure", [each]) for name, each in found}
        totals = {"events": round(precision**-2), "seconds": 0.0}
        return xr.Dataset(columns | totals, {"measure": np.array(measures, object)})

    spnlab.register_estimator("noisy", estimate)
    return "noisy"


def measuring(measure):
    def answer(params, error, precision):
        value = measure(params["x"])
        return *around(value * (1 + error), abs(value) * precision), True

    return noisy(answer)


def slopes_over_seeds(measure, seeds=10, **options):
    results = [spnlab.sensitivity(NET, measuring(measure), seed=seed, **options) for seed in range(seeds)]
    converged = np.array([result.derivative_converged.item() for result in results])
    return *np.array([ends(result, "derivative") for result in results]).T, converged


@pytest.mark.parametrize(
    ("measure", "truth"),
    [
        pytest.param(lambda x: 0.5 + max(x, 0.96), 1, id="past a kink"),
        pytest.param(lambda x: 0.5 + max(x, 1.04), 0, id="before a kink"),
        pytest.param(lambda x: min(x, 1.1) - 2.5, 1, id="a negative measure"),
        pytest.param(lambda x: x / (2 - x), 2, id="a curve"),
        pytest.param(lambda x: 1 - 3 * (x - 1) ** 2, 0, id="a peak"),
    ],
)
def test_a_simulated_derivative_converges_to_the_slope_at_its_own_point(measure, truth):
    values, lower, upper, converged = slopes_over_seeds(measure)
    assert converged.all()
    assert (abs(values - truth) < upper - lower).all() and (upper - lower < 0.8).all()


@pytest.mark.parametrize("max_events", [None, 10**4])
def test_at_a_kink_a_simulated_derivative_holds_both_slopes_and_has_not_converged(max_events):
    _, lower, upper, converged = slopes_over_seeds(lambda x: max(x, 1) ** 2, stop=Stop(max_events=max_events))
    assert not converged.any()
    assert (lower < 0).sum() >= 9 and (upper > 2).sum() >= 9


def limited(cost, load, sign=1, penalty=1e6):
    """An estimator of cost + penalty * (load > 1). It spans the step if the load's interval holds the limit."""

    def answer(params, error, precision):
        loads = around(load(**params) * (1 + error), load(**params) * precision)
        value, *sides = (sign * (cost(**params) + penalty * (each > 1)) for each in loads)
        return value, min(sides), max(sides), sides[0] == sides[1]

    return noisy(answer)


@pytest.mark.parametrize(("goal", "sign", "penalty"), [("minimize", 1, 1e6), ("maximize", -1, 200)])
def test_the_winner_is_surely_within_its_limit(goal, sign, penalty):
    estimator = limited(lambda x: 1000 / x, lambda x: (x / 10.01) ** 3, sign, penalty)
    for seed in range(10):
        options = {"estimator": estimator, "stop": Stop(0.05), "seed": seed, goal: "m"}
        result = spnlab.optimize(NET, {"x": (2, 20)}, **options)
        assert 9.5 < result.best.item() <= 10.01
        assert result.converged.item() and result.estimate.item() == sign * 1000 / result.best.item()


@pytest.mark.parametrize("lucky_runs", [1, 2])
@pytest.mark.parametrize("later", [(1, 1, 1e6, False), (1e6, 1e6, 1e6, True), (math.nan,) * 3 + (False,)])
def test_a_candidate_that_only_looked_safe_gives_way_to_the_next(lucky_runs, later):
    runs = iter([(1, 1, 1, True)] * lucky_runs)
    estimator = noisy(
        lambda params, *_: next(runs, later) if params["x"] == 1 else (*[params["x"]] * 3, True)
    )
    result = spnlab.optimize(NET, {"x": [1, 2, 3]}, minimize="m", estimator=estimator)
    assert (result.best.item(), result.estimate.item()) == (2, 2)


def test_a_simulated_search_follows_a_slanted_limit():
    net = Net(NET.places, NET.transitions, NET.measures, {"x": 1.0, "y": 1.0})
    estimator = limited(lambda x, y: 1 / x + 1 / y, lambda x, y: (x + 4 * y) / 3)
    for seed in range(3):
        result = spnlab.optimize(net, {"x": (0.2, 3), "y": (0.2, 3)}, "m", estimator=estimator, seed=seed)
        assert 3 <= result.estimate.item() < 3.15


def test_a_curve_converges_though_finer_runs_do_not():
    def answer(params, error, precision):
        value = params["x"] / (2 - params["x"])
        return *around(value * (1 + error), value * precision), precision >= 0.01

    for seed in range(5):
        result = spnlab.sensitivity(NET, noisy(answer), seed=seed)
        value, lower, upper = ends(result, "derivative")
        assert (
            result.derivative_converged.item() and abs(value - 2) < upper - lower < 3
        )  # the noise of two halvings


def test_one_lucky_run_does_not_make_the_winner():
    """The runs of 1 average 10.5, and that is worse than those of 2."""
    runs = iter([9, 12])
    estimator = stating(lambda x: around(next(runs, 10.5) if x == 1 else 10, 2))
    assert spnlab.optimize(NET, {"x": [1, 2]}, minimize="m", estimator=estimator).best.item() == 2


def test_the_interval_of_a_derivative_allows_for_a_kink_that_hides_in_the_noise():
    """The slope is 1 up to just beyond the value. The interval must reach as far below 1 as that of a line."""

    def lower_end(kink):
        estimator = stating(lambda x: around(x + kink * max(x - 1.001, 0) - 5, 0.02))
        return spnlab.sensitivity(NET, estimator).derivative_lower.item()

    assert lower_end(0.2) == pytest.approx(lower_end(0), abs=0.01)
