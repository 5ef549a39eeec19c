"""The bounds of exact answers hold closed forms, through averages, formulas and the truncation of a large chain."""

import numpy as np
from scipy import stats

import spnlab
from spnlab import Delay, Formula, Mean, Net, Probability, Transition
from tests.rare_nets import exponential


def assert_holds(result, label, truth, width):
    own = result.sel(measure=label)
    assert (own.curve_lower <= truth).all() and (truth <= own.curve_upper).all()
    assert (own.curve_upper - own.curve_lower < width * np.abs(truth)).all()


def test_the_bounds_hold_what_the_unlikely_markings_of_a_large_chain_would_add():
    """Two queues of load 1/3 have long settled. The excess idle time from an empty start is 1/6."""
    transitions = {}
    for place in "AB":
        transitions[f"join{place}"] = Transition(outputs=place, inhibitors={place: 100}, delay=exponential(1))
        transitions[f"leave{place}"] = Transition(place, delay=exponential(3))
    times = np.array([100, 150])
    measures = {"idle": Probability("A == 0", at=times), "idle_time": Probability("A == 0", total=times)}
    result = spnlab.estimate(Net({"A": 0, "B": 0}, transitions, measures), "exact")
    assert "on the likely markings" in result.method.item()
    assert_holds(result, "idle", 2 / 3, 1e-9)
    assert_holds(result, "idle_time", 2 / 3 * times + 1 / 6, 1e-9)


def test_the_error_of_steps_in_time_is_in_the_bounds_of_averages_and_formulas():
    failure, repair, times = 0.5, 2, np.array([3.3, 7.1, 12.7])
    transitions = {
        "fail": Transition("Up", "Down", delay=exponential(failure)),
        "repair": Transition("Down", "Up", delay=Delay("deterministic", value=repair)),
    }
    measures = {
        "up": Probability("Up", at=times),
        "share": Mean("Up", over=times),
        "down": Formula("1 - up"),
        "lead": Formula("10 * share - 10 * up"),
    }
    result = spnlab.estimate(Net({"Up": 1, "Down": 0}, transitions, measures), "exact")
    # It is up after n repairs if the time that they leave saw n failures.
    repairs = np.arange(7)[:, None]
    failures = failure * (times - repairs * repair).clip(0)
    up = stats.poisson.pmf(repairs, failures).sum(axis=0)
    share = stats.poisson.sf(repairs, failures).sum(axis=0) / failure / times
    for label, truth in {"up": up, "share": share, "down": 1 - up, "lead": 10 * (share - up)}.items():
        assert_holds(result, label, truth, 1e-2)
