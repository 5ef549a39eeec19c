from pathlib import Path

import pytest
from scipy.optimize import minimize_scalar

import spnlab
from spnlab import Delay, Formula, SpnlabError, SpnlabWarning, Stop
from tests.decisions.nets import REJUVENATION, loss_system, profit

pytestmark = pytest.mark.filterwarnings("ignore::spnlab.SpnlabWarning")

SEARCH = "optimize net.yaml minimize=down"


@pytest.fixture
def rejuvenation(cli):
    Path("net.yaml").write_text(REJUVENATION)


@pytest.mark.usefixtures("rejuvenation")
def test_the_best_interval_between_restarts(cli):
    out = cli(f"{SEARCH} 'model.params.interval=interval(20,2000)' output=best.nc").out
    assert "down is least at interval = 188.81\n" in out
    result = spnlab.load_result("best.nc")
    assert result.best.sel(parameter="interval") == pytest.approx(188.810, abs=1e-3)
    assert result.estimate.item() == pytest.approx(2.0673553e-3, rel=3e-8)
    assert not result.on_bound.item()
    assert "identical" in cli("verify best.nc").out
    assert cli("export best.nc").out.startswith("interval,down,down_lower,down_upper,tied\n188.8")
    cli("plot best.nc")
    assert "best" in Path("best.svg").read_text()


@pytest.mark.usefixtures("rejuvenation")
@pytest.mark.parametrize(
    ("span", "best", "is_bound"),
    [
        ("interval(20,100)", 100, True),
        ("interval(500.5,900)", 500.5, True),
        ("int(interval(20,2000))", 189, False),
        ("range(100,400,50)", 200, False),
        ("24,168,720", 168, False),
    ],
)
def test_kinds_of_range_and_their_bounds(cli, span, best, is_bound):
    done = cli(f"{SEARCH} 'model.params.interval={span}' output=best.nc")
    result = spnlab.load_result("best.nc")
    assert (result.best.item(), result.on_bound.item(), "on a bound" in done.err) == (
        best,
        is_bound,
        is_bound,
    )


def test_a_whole_and_a_real_parameter_together():
    found = {n: minimize_scalar(lambda rate, n=n: -profit(n, rate), bounds=(0.1, 5)) for n in range(1, 13)}
    servers = min(found, key=lambda n: found[n].fun)
    result = spnlab.optimize(loss_system(), {"servers": (1, 12), "rate": (0.1, 5)}, maximize="profit")
    assert result.best.values.tolist() == pytest.approx([servers, found[servers].x], rel=1e-4)
    assert result.estimate.item() == pytest.approx(-found[servers].fun, rel=1e-9)


def test_two_real_parameters_and_a_false_valley():
    """The valley near x = -1 is the shallower, and the first run lies in it."""
    net = loss_system()
    net = spnlab.Net(net.places, net.transitions, net.measures, {**net.params, "x": -1, "y": 0})
    net = net.with_measures(f=Formula("lost + min((x + 1) ** 2 + 0.5, (x - 2.2) ** 2) + (y - x / 2) ** 2"))
    result = spnlab.optimize(net, {"x": (-3, 3), "y": (-3, 3)}, minimize="f", estimator="exact")
    assert result.best.values.tolist() == pytest.approx([2.2, 1.1], abs=1e-4)


def test_a_simulated_winner_is_judged_on_a_fresh_seed_beside_its_rivals(tmp_path):
    net = loss_system(service=Delay("uniform", low=0, high="2 / rate"))
    options = {"maximize": "profit", "estimator": "batch_means", "stop": Stop(0.02), "store": tmp_path}
    result = spnlab.optimize(net, {"rate": (0.5, 3)}, **options)
    truth = minimize_scalar(lambda rate: -profit(3, rate), bounds=(0.5, 3))
    at_best, tied = profit(3, result.best.item()), result.tried.values[result.tied.values, 0]
    assert abs(result.estimate.item() - at_best) < 4 * result.standard_error.item() < 0.05 * at_best
    assert at_best > -0.97 * truth.fun
    assert 1 < len(tied) < result.sizes["candidate"] and 0.5 not in tied and 3 not in tied

    runs = [spnlab.load_result(path) for path in tmp_path.glob("*.nc")]
    assert len({run.attrs["seed"] for run in runs}) == len(runs) >= result.sizes["candidate"] + 3
    assert max(runs, key=lambda run: run.attrs["finished"]).attrs["run_id"] == result.attrs["run_id"]


def test_candidates_that_fail_are_named_and_passed_over():
    with pytest.warns(SpnlabWarning, match="candidates failed, such as rate = -1"):
        result = spnlab.optimize(loss_system(), {"rate": [-1, 0.5, 1, 4]}, maximize="profit")
    assert result.best.item() == 1
    with pytest.raises(SpnlabError, match="rate"):
        spnlab.optimize(loss_system(), {"rate": [-1, -2]}, maximize="profit")


@pytest.mark.usefixtures("rejuvenation")
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("'model.params.interval=interval(20,2000)'", "minimize=MEASURE"),
        ("minimize=down", "give the ranges"),
        ("minimize=dwn 'model.params.interval=1,2'", 'did you mean "down"'),
        ("minimize=down 'model.params.intervl=interval(1,2)'", 'did you mean "interval"'),
        ("minimize=down 'model.params.interval=interval(9,2)'", "a lower end"),
        ("minimize=down model.params.interval=a,b", "finite numbers"),
        ("minimize=down 'model.params.interval=int(interval(1,1e12))'", "1,000,000"),
    ],
)
def test_bad_input(cli, words, message):
    assert message in cli(f"optimize net.yaml {words}", 2).err


def least(formula, **spans):
    step = spnlab.Transition("A", "A", delay=Delay("exponential", rate=1))
    measures = {"one": spnlab.Mean("A"), "f": Formula(f"one * ({formula})")}
    net = spnlab.Net({"A": 1}, {"step": step}, measures, dict.fromkeys(spans, 1))
    return spnlab.optimize(net, spans, minimize="f", estimator="exact")


WIDE = (0.2, 3)


@pytest.mark.parametrize(
    ("formula", "best"),
    [
        pytest.param("1 / x + 1e6 * (x > 0.21)", [0.21], id="a limit near the lower bound"),
        pytest.param("x + 1e6 * (x < 2.99)", [2.99], id="a limit near the upper bound"),
        pytest.param("1 / x + 0 * sqrt(1.234 - x)", [1.234], id="no value beyond a limit"),
        pytest.param("(x - 0.21) ** 2 + (y - x - 2.7) ** 2", [0.21, 2.91], id="near a corner"),
        pytest.param("x - y", [0.2, 3], id="in a corner"),
        pytest.param("x + (y - x - 1) ** 2", [0.2, 1.2], id="on a bound"),
        pytest.param("1 / x + 1 / y + 1e6 * (x + 4 * y > 3)", [1, 0.5], id="a slanted limit"),
        pytest.param(
            "0 * sqrt(6.25 - x * x - y * y) - 3 * x - 4 * y", [1.5, 2], id="a curved edge of values"
        ),
        pytest.param("1 / x + 1 / y + 1 / z + 1e6 * (x + 4 * y + z > 4)", [1, 0.5, 1], id="three"),
    ],
)
def test_an_optimum_at_a_bound_or_a_limit(formula, best):
    result = least(formula, **dict.fromkeys("xyz"[: len(best)], WIDE))
    assert result.best.values.tolist() == pytest.approx(best, abs=5e-3)
    assert result.on_bound.values.tolist() == [value in WIDE for value in best]


@pytest.mark.parametrize("y", [range(1, 101), (1, 100)], ids=["whole", "real"])
def test_a_whole_parameter_follows_a_limit(y):
    result = least("1 / x + 1 / y + 1e6 * (4 * x + y > 90)", x=range(1, 101), y=y)
    assert result.best.values.tolist() == pytest.approx([15, 30], abs=1e-3)
