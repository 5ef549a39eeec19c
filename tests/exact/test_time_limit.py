"""stop.max_seconds. The clock is the test's own, and moves with the work that the solvers announce."""

import math
from contextlib import suppress
from threading import Event

import numpy as np
import pytest

from spnlab import Delay, FirstPassage, Mean, Net, Reach, SpnlabError, Stop, Transition, model
from spnlab.budget.budget import Budget
from spnlab.budget.clock import Exhausted
from spnlab.exact.linear.waiting import in_background
from tests.exact.nets import close, fixed, grid, queue, run

STEPS_PER_SECOND = 1e8


@pytest.fixture
def clock(monkeypatch):
    """The seconds that have passed, in a list of one."""
    now, spend = [0.0], Budget.spend

    def timed(self, steps):
        now[0] += steps / STEPS_PER_SECOND
        spend(self, steps)

    monkeypatch.setattr("spnlab.budget.budget.clocks", lambda: (now[0], now[0]))
    monkeypatch.setattr(Budget, "spend", timed)
    return now


@pytest.mark.parametrize(
    ("net", "options"),
    [
        (grid("ABC", 19, m=Mean("A")), {"solver": "elimination"}),
        (grid("AB", 120, 1, 1, m=Mean("A")), {"solver": "iteration"}),
        (grid("ABC", 29, m=Mean("A", at=1000)), {}),
        (queue(1, None, m=Reach("Queue == 300", within=1e24)), {}),
        (grid("ABC", 19, m=Mean("A", at=1e9)), {}),
        (queue(1, 100, fixed(1), m=Mean("Queue", at=1000)), {}),
        (
            Net(
                {"A": 0},
                {"tick": Transition({}, "A", {"A": 40_000}, delay=fixed(1))},
                {"m": Mean("A", at=39_000)},
            ),
            {},
        ),
        (queue(1, 2000, fixed(1e5), m=Mean("Queue")), {}),
        (queue(1, 500, Delay("lognormal", mu=1, sigma=3), m=Mean("Queue")), {}),
        (model("token_bus", capacity=60), {"estimator": "moments", "algorithm": "dense"}),
    ],
    ids=[
        "elimination",
        "iteration",
        "steps",
        "squaring",
        "resolvent",
        "renewal",
        "ticks",
        "one long period",
        "many periods",
        "dense",
    ],
)
def test_each_phase_heeds_the_limit(net, options, clock):
    with pytest.raises(SpnlabError, match=r"within stop.max_seconds = 1;"):
        run(net, stop=Stop(max_seconds=1), **options)


def test_a_hard_measure_leaves_time_for_an_easy_one(clock):
    net = queue(1, None, hard=Reach("Queue == 4000", within=1e6), easy=Reach("Queue == 1", within=1))
    result = run(net, stop=Stop(max_seconds=1))
    assert result.estimate.values == close([math.nan, 1 - math.exp(-1)])
    assert result.converged.values.tolist() == [False, True]
    assert "stop.max_seconds" in result.note.values[0]
    assert result.attrs["stopped_by"] == "max_seconds"
    assert 0.75 < clock[0] < 1


def test_a_hard_steady_state_leaves_time_for_a_passage(clock):
    net = queue(1, 2000, fixed(1e5), length=Mean("Queue"), first=FirstPassage("Queue == 1"))
    assert run(net, stop=Stop(max_seconds=4)).estimate.values == close([math.nan, 1])


def test_a_limit_that_is_kept_changes_nothing():
    net, timing = model("tandem"), ["seconds", "cpu_seconds"]
    limited, free = (run(net, stop=stop, solver="iteration") for stop in (Stop(max_seconds=1e6), Stop()))
    assert limited.drop_vars(timing).identical(free.drop_vars(timing))


def test_work_that_never_looks_at_the_clock_is_ended():
    def stubborn():
        for _ in range(10**7):
            with suppress(Exception):
                np.linalg.inv(np.eye(2))

    limit = Budget(Stop(max_seconds=0.01))
    assert isinstance(limit.attempt(stubborn), Exhausted)


def test_the_wait_for_a_library_call_ends_with_the_allowance():
    release = Event()
    with pytest.raises(Exhausted):
        in_background(lambda: release.wait(60), Budget(Stop(), steps=-1).spend)
    release.set()
    assert in_background(lambda: 7, Budget(Stop(), steps=0).spend) == 7
    with pytest.raises(ZeroDivisionError):
        in_background(lambda: 1 / 0, Budget(Stop(), steps=0).spend)
