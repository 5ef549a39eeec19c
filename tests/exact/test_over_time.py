"""Markov nets over time: rewards, curves and formulas."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from spnlab import (
    FirstPassage,
    Formula,
    Mean,
    ModelError,
    Net,
    NotApplicable,
    Outcome,
    Probability,
    Reach,
    Reward,
    Throughput,
    Transition,
)
from spnlab.exact.cheap import solve_if_cheap
from spnlab.exact.linear import transient
from tests.exact.nets import close, cluster, curve, exponential, fixed, grid, queue, repairable, run, solve

COST = {"rate": "2000 * (Up < 2)", "firings": {"repair": 500}}
VOTER = repairable(
    exponential(0.1),
    failure=1e-3,
    units=3,
    down=Probability("Up < 2"),
    down_at=Probability("Up < 2", at=[1, 10, 100]),
    down_over=Probability("Up < 2", over=100),
    failed=Reach("Up < 2", within={"to": 10000, "points": 101}),
    cost=Reward(**COST),
    bill=Reward(**COST, total=8760),
    repairs=Throughput("repair", until="Up < 2"),
    outages=Reward(0, {"fail": "Up == 2"}),
    outage_length=Formula("down / outages"),
    reliability=Formula("1 - failed"),
)


def test_two_of_three_units():
    """The values come from a separate matrix exponential."""
    result = run(VOTER)
    expected = [5.8800356e-4, 5.8760252e-4, 4.6990915e-4, 0.43514992, 2.6608617, 23270.530, 50]
    assert result.estimate.values == close([*expected, 5.8800356e-4 / 10.1, 10.1, 1 - 0.43514992], 1e-7)
    assert result.converged.all()
    assert result.curve.dims == ("measure", "time")
    down, failed, reliability = (result.curve.sel(measure=m) for m in ("down_at", "failed", "reliability"))
    assert down.dropna("time").values == close([2.8027380e-6, 1.5649315e-4, 5.8760252e-4], 1e-7)
    assert failed.sel(time=[0, 100, 1000]).values == close([0, 5.1591007e-3, 5.5055449e-2], 1e-7)
    assert reliability.values == close(1 - failed.values)
    assert result.curve.sel(measure="bill").dropna("time").time.values.tolist() == [8760]
    assert result.curve.sel(measure="cost").isnull().all()


def test_a_formula_alone_brings_its_operands_and_shows_only_itself():
    assert solve(VOTER, measures="outage_length") == close({"outage_length": 10.1})
    assert solve(VOTER, "moments", "outage_length") == close({"outage_length": 10.1})
    assert solve_if_cheap(VOTER, ["outage_length"])["outage_length"].estimate == close(10.1)
    assert "curve" not in run(VOTER, measures=["bill", "down_over"])


def test_a_formula_without_a_value_has_not_converged():
    result = run(queue(1, 3, never=Probability("Queue > 3"), ratio=Formula("1 / never")))
    assert result.converged.values.tolist() == [True, False]


def test_a_formula_carries_the_bounds_of_its_operands():
    result = run(grid("ABC", 9, a=Mean("A"), f=Formula("-3 * a")), solver="iteration")
    own, derived = (result.upper - result.lower).values
    assert derived == close(3 * own, 0.01) and own > 0


@pytest.mark.parametrize(("failure", "repair"), [(1, 3), (1e-9, 1e3), (1e-30, 1), (1e6, 1e-3)])
def test_one_unit_at_every_scale(failure, repair):
    times, both = np.array([0, 1e-7, 1e-3, 0.5, 30, 1e5, 1e15]), failure + repair
    down = -failure / both * np.expm1(-both * times)
    # This is the integral of `down`, without a difference of near numbers.
    spent = (
        failure / both * (times * stats.gamma.cdf(both * times, 1) - stats.gamma.cdf(both * times, 2) / both)
    )
    for measure, expected in [
        (Probability("Down", at=times), down),
        (Probability("Down", total=times), spent),
        (Mean("Down", over=times), spent / np.where(times, times, 1)),
        (Throughput("repair", at=times), repair * down),
        (Reward("-2 * Down", {"repair": "5 * Down"}, total=times), (5 * repair - 2) * spent),
        (Reach("Down", within=times), -np.expm1(-failure * times)),
    ]:
        assert curve(repairable(exponential(repair), failure, m=measure))[0] == close(expected, 1e-9)


def test_immediate_firings_earn_at_the_start_and_in_loops():
    """A job arrives at the start and then at rate 2, and is tried until a chance of 1/4 comes true."""
    transitions = {
        "arrive": Transition(outputs="Job", delay=exponential(2)),
        "try": Transition("Job", outcomes=[Outcome("Job", 3), Outcome()]),
    }
    measures = {"m": Throughput("try", total=[0, 5]), "rate": Throughput("try", at=[0, 5])}
    net = Net({"Job": 1}, transitions, measures)
    assert curve(net)[0] == close([4, 44])
    assert curve(net, "rate")[0] == close([8, 8])


def test_a_reward_without_a_value_names_the_marking():
    with pytest.raises(ModelError, match="Queue: 2"):
        run(queue(1, 3, m=Mean("1 / (Queue - 2)", at=1)))


@pytest.mark.parametrize("service", [exponential(2), fixed(0.5)])
def test_a_sum_until_is_a_first_passage_and_counts_the_last_firing(service):
    full = "Queue == 4"
    net = queue(
        1,
        None,
        service,
        passage=FirstPassage(full),
        time=Reward(1, until=full),
        arrivals=Throughput("arrive", until=full),
        balance=Reward(0, {"arrive": 1, "serve": -1}, until=full),
        none=Reward(1, until="Queue == 0"),
    )
    found = solve(net)
    assert list(found.values()) == close([found["passage"]] * 3 + [4, 0])


def test_a_sum_until_what_may_never_happen():
    ends = {"go": Transition("A", outcomes=[Outcome("Goal"), Outcome("Lost", 3)], delay=exponential(2))}
    measures = {name: Mean(name, until="Goal") for name in ("A", "Lost", "-Lost")}
    result = run(Net({"A": 1, "Goal": 0, "Lost": 0}, ends, measures))
    assert result.estimate.values.tolist() == [0.5, math.inf, -math.inf]
    assert "probability 0.25" in result.note.values[0]
    with pytest.raises(NotApplicable, match="gains and loses"):
        run(queue(1, 2, m=Mean("Queue - 1", until="Queue == 3")))


def units(count, failure, **measures):
    """Independent units, with repair rates from 1 to 1000."""
    transitions, repairs = {}, np.geomspace(1, 1000, count)
    for i, repair in enumerate(repairs):
        transitions[f"fail{i}"] = Transition(outputs=f"D{i}", inhibitors=f"D{i}", delay=exponential(failure))
        transitions[f"mend{i}"] = Transition(f"D{i}", delay=exponential(repair))
    return Net({f"D{i}": 0 for i in range(count)}, transitions, measures), repairs


def test_a_large_stiff_net_keeps_the_digits_of_a_rare_event():
    times = np.array([0, 0.01, 3, 100, 1e9])
    net, repairs = units(11, 1e-5, m=Probability("D0 + D1 + D5 + D10 == 4", at=times))
    both = repairs[[0, 1, 5, 10], None] + 1e-5
    result = run(net)
    assert "resolvent" in result.method.item()
    expected = np.prod(-1e-5 / both * np.expm1(-both * times), axis=0)
    assert result.curve.values[0] == close(expected, 1e-8)
    assert (result.curve_lower.values[0, 3:] <= expected[3:]).all()
    assert (expected[3:] <= result.curve_upper.values[0, 3:]).all()


@pytest.mark.parametrize("phases", [1, 8])
def test_slow_wear_beside_fast_queues(phases, monkeypatch):
    """The wear passes through equal stages, which gives the generator a Jordan block."""
    monkeypatch.setattr(transient, "_QUICK_WORK", 0)
    times, fast = np.linspace(1e8, 1e10, 7), grid("AB", 9, 1000, 1500)
    wear = Transition(outputs="W", guard=f"W < {phases}", delay=exponential(1e-9))
    measures = {"m": Reach(f"W == {phases}", within=times), "total": Mean(f"W == {phases}", total=times)}
    net = Net(fast.places | {"W": 0}, fast.transitions | {"wear": wear}, measures)
    worn = stats.gamma(phases, scale=1e9).cdf
    assert "resolvent" in run(net).method.item()
    assert curve(net)[0] == close(worn(times), 1e-7)
    assert curve(net, "total")[0] == close([integrate.quad(worn, 0, time)[0] for time in times], 1e-7)


def test_a_long_mission_of_thirty_units():
    """Equal units lump into a chain of four markings, which squaring solves."""
    down = " + ".join(f"D{i}" for i in range(30))
    net, _ = units(30, 1e-5, m=Reach(f"{down} >= 4", within=87600))
    mend = {f"mend{i}": Transition(f"D{i}", delay=exponential(1)) for i in range(30)}
    lumped = repairable(exponential(1), 1e-5, 30, "infinite", m=Reach("Down >= 4", within=87600))
    assert solve(lumped)["m"] == close(9.5987667e-11, 1e-7)
    assert solve(Net(net.places, net.transitions | mend, net.measures)) == close(solve(lumped), 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "measure", "published"),
    [(64, "time_out_of_service", 4.21944377e-3), (128, "outage", 1.072402534e-3)],
)
def test_the_workstation_cluster(size, measure, published):
    """The values are those of the QVBS benchmark set."""
    assert solve(cluster(size), measures=measure)[measure] == close(published, 1e-7)
