"""Nets with general delays, against closed forms and published values."""

import math
from dataclasses import replace

import pytest
from scipy import integrate, stats

from spnlab import (
    Delay,
    FirstPassage,
    Mean,
    ModelError,
    Net,
    NotApplicable,
    Probability,
    Reach,
    Recurrence,
    Throughput,
    Transition,
    model,
)
from tests.exact.nets import close, exponential, fixed, queue, run, solve, timeout

DELAYS = [
    (Delay("uniform", low=0.2, high=1), stats.uniform(0.2, 0.8)),
    (Delay("erlang", phases=3, rate=5), stats.gamma(3, scale=0.2)),
    (Delay("gamma", shape=0.3, rate=1), stats.gamma(0.3)),
    (Delay("lognormal", mu=-1, sigma=0.6), stats.lognorm(0.6, scale=math.exp(-1))),
    (Delay("weibull", shape=0.7, scale=0.3), stats.weibull_min(0.7, scale=0.3)),
    (Delay("normal", mean=0.5, sd=0.01), stats.norm(0.5, 0.01)),
    (Delay("truncated_normal", mean=0.2, sd=0.5), stats.truncnorm(-0.4, math.inf, 0.2, 0.5)),
    (Delay("truncated_exponential", rate=2, high=1), stats.truncexpon(2, scale=0.5)),
    (Delay("triangular", low=0, mode=0.3, high=1), stats.triang(0.3)),
    (Delay("pareto", shape=9, scale=0.4), stats.pareto(9, scale=0.4)),
]
delays = pytest.mark.parametrize(("delay", "law"), DELAYS, ids=[delay.dist for delay, _ in DELAYS])


def expect(law, function):
    return integrate.quad(lambda u: function(law.ppf(u)), 0, 1, epsabs=1e-11, points=[0.3])[0]


@pytest.mark.parametrize(
    ("level", "printed"),
    [
        (5, "7.6675814e-02"),
        (26, "1.2819262e-06"),
        (31, "1.0135465e-07"),
        (35, "1.3330076e-08"),
        (40, "1.0525058e-09"),
        (44, "1.3433377e-10"),
        (48, "1.3425058e-11"),
        (50, "1.6364946e-12"),
    ],
)
def test_atm(level, printed):
    answers = solve(model("atm", level=level))
    assert (f"{answers['full']:.7e}", f"{answers['length']:.8f}") == (printed, "1.71872803")


@pytest.mark.parametrize("estimator", ["exact", "moments"])
def test_the_time_is_taken_given_the_winner(estimator):
    answers = solve(timeout(fixed(1)), estimator)
    assert [answers["done"], answers["done.moment2"]] == close([math.e - 1, 2 * math.e**2 - 4 * math.e])


@delays
def test_a_task_that_starts_over(delay, law):
    wins, timed = expect(law, lambda x: math.exp(-x)), expect(law, lambda x: x * math.exp(-x))
    answers = solve(timeout(delay))
    assert [answers["done"], answers["done.moment2"]] == close(
        [1 / wins - 1, 2 * (1 - wins - timed) / wins**2], 1e-7
    )


@delays
def test_pollaczek_khinchine_and_the_busy_period(delay, law):
    load, second = 0.5 * law.mean(), law.moment(2)
    net = queue(
        0.5,
        70,
        delay,
        1,
        length=Mean("Queue"),
        served=Throughput("serve"),
        busy=FirstPassage("Queue == 0", 2),
    )
    expected = [load + second / 8 / (1 - load), 0.5, law.mean() / (1 - load), second / (1 - load) ** 3]
    assert list(solve(net).values())[:4] == close(expected, 1e-8)


@pytest.mark.parametrize("shape", [1.1, 1.5, 2.5])
def test_a_loss_system_is_insensitive_to_a_heavy_tail(shape):
    net = queue(
        2, 1, Delay("pareto", shape=shape, mean=3), busy=Probability("Queue"), cycle=Recurrence("Queue", 2)
    )
    net = replace(net, transitions={**net.transitions, "tick": Transition(delay=exponential(1))})
    answers = solve(net)
    assert [answers["busy"], answers["cycle"]] == close([6 / 7, 3.5])
    assert answers["cycle.variance"] == close(0.25 + stats.pareto(shape, scale=3 - 3 / shape).var())


def test_an_infinite_mean():
    net = queue(
        1, 1, Delay("pareto", shape=1, scale=1), 1, busy=Probability("Queue"), end=FirstPassage("Queue == 0")
    )
    assert solve(net, measures="end") == {"end": math.inf}
    with pytest.raises(NotApplicable, match="infinite mean"):
        solve(net, measures="busy")


@pytest.mark.parametrize("load", [0.01, 4])
def test_an_erlang_clock_equals_its_phases_far_into_the_tail(load):
    measures = {
        "full": Probability("Queue == 40"),
        "empty": Probability("Queue == 0"),
        "first": Reach("Queue == 40", "Queue == 0"),
    }
    measures["fill"] = FirstPassage("Queue == 30", 2)
    general = queue(load, 40, Delay("erlang", phases=2, rate=2), **measures)
    phases = {
        "half": Transition(outputs="Phase", guard="Queue > 0 and Phase == 0", delay=exponential(2)),
        "serve": Transition(["Queue", "Phase"], delay=exponential(2)),
    }
    markov = replace(general, places={"Queue": 0, "Phase": 0}, transitions=general.transitions | phases)
    assert solve(general) == close(solve(markov))


def test_a_clock_far_slower_than_the_other_rates():
    transitions = {
        "flip": Transition("A", "B", delay=exponential(100)),
        "flop": Transition("B", "A", delay=exponential(300)),
        "reset": Transition({"B": "B"}, {"A": "B"}, delay=fixed(1e7)),
    }
    net = Net({"A": 1, "B": 0}, transitions, {"b": Probability("B"), "resets": Throughput("reset")})
    assert solve(net) == close({"b": 0.25 * (1 - 1 / 4e9), "resets": 1e-7}, 1e-12)


@pytest.mark.parametrize(
    ("work", "mean"),
    [
        ({"guard": "Up", "memory": "age"}, 2 * (1 + 1 / 4)),
        ({"speed": "Up"}, 2 * (1 + 1 / 4)),
        ({"speed": 2}, 1),
        ({"guard": "Up"}, math.expm1(2) * (1 + 1 / 4)),
    ],
)
def test_work_that_breakdowns_pause_or_undo(work, mean):
    transitions = {
        "work": Transition(outputs="Done", delay=fixed(2), **work),
        "clear": Transition("Done"),
        "fail": Transition("Up", delay=exponential(1)),
        "mend": Transition(outputs="Up", inhibitors="Up", delay=exponential(4)),
    }
    measures = {"first": FirstPassage("Done"), "rate": Throughput("clear"), "up": Probability("Up")}
    assert solve(Net({"Up": 1, "Done": 0}, transitions, measures)) == close(
        {"first": mean, "rate": 1 / mean, "up": 0.8}
    )


def test_a_clock_is_lost_in_a_vanishing_marking():
    transitions = {
        "finish": Transition("Working", "Done", delay=fixed(1)),
        "poll": Transition(outputs="Polled", guard="Working", delay=exponential(1)),
        "take": Transition(["Polled", "Working"], "Held"),
        "give": Transition("Held", "Working"),
    }
    net = Net({"Working": 1, "Done": 0, "Polled": 0, "Held": 0}, transitions, {"t": FirstPassage("Done")})
    assert solve(net, "moments")["t"] == close(math.e - 1)


def duel(first, second, **settings):
    transitions = {
        "a": Transition("Start", "A", delay=first, **settings),
        "b": Transition("Start", "B", delay=second),
    }
    return Net({"Start": 1, "A": 0, "B": 0}, transitions, {"a": FirstPassage("A")})


@pytest.mark.parametrize(
    ("net", "chance", "mean"),
    [
        (duel(fixed(0.3), fixed("0.1 + 0.2"), weight=3), 0.75, 0.3),
        (duel(fixed(1), fixed(1), priority=2), 1, 1),
        (duel(fixed(1), fixed(0.6), speed=2), 1, 0.5),
        (duel(Delay("empirical", values=[1, 2, 3]), fixed(2)), 0.5, 4 / 3),
        (duel(Delay("uniform", low=0, high=1), Delay("uniform", low=0, high=2)), 0.75, 4 / 9),
        (duel(Delay("uniform", low=0, high=4), fixed(1)), 0.25, 0.5),
    ],
)
def test_races_of_general_clocks(net, chance, mean):
    result = run(net, "moments")
    assert [result.reached.item(), result.estimate.item()] == close([chance, mean])


def test_a_clock_that_cannot_win_never_fires():
    assert run(duel(fixed(2), fixed(1))).reached.item() == 0


def test_parameters_are_read_when_the_clock_is_set():
    transitions = {
        "arrive": Transition(outputs="Queue", guard="Queue < 3", delay=exponential(1)),
        "serve": Transition("Queue", "Done", delay=fixed("1 if Queue == 1 else 50")),
    }
    net = Net({"Queue": 1, "Done": 0}, transitions, {"t": FirstPassage("Done")})
    assert solve(net)["t"] == close(1)
    hasty = replace(net, transitions=transitions | {"arrive": Transition(outputs="Queue", guard="Queue < 3")})
    with pytest.raises(NotApplicable, match="draws its clock in the vanishing marking"):
        solve(hasty)


def test_an_aged_clock_drawn_in_passing_is_refused():
    transitions = {
        "rise": Transition(outputs="B", guard="B < 2", delay=exponential(1)),
        "spill": Transition("B", guard="B == 2"),
        "work": Transition({"B": "B"}, guard="B != 1", delay=fixed("1 + B"), memory="age"),
        "skip": Transition("B", delay=exponential(1)),
    }
    with pytest.raises(NotApplicable, match=r"draws its clock in the vanishing marking \{B: 2"):
        solve(Net({"B": 1}, transitions, {"m": Mean("B")}))


@pytest.mark.parametrize(
    ("ports", "printed"),
    [(2, [0.23797203, 0.38182716]), (4, [0.51515693, 0.42038193]), (8, [0.96859047, 0.44522134])],
)
def test_the_token_ring_meets_the_polling_formula(ports, printed):
    assert list(solve(model("token_ring", ports=ports)).values()) == pytest.approx(printed, abs=5e-9)


def test_moments_refuses_a_clock_that_outlives_a_firing():
    with pytest.raises(
        NotApplicable, match=r'"serve" outlives the firing of "\w+" in the marking \{.*estimator=exact'
    ):
        run(model("atm"), "moments")


@pytest.mark.parametrize("estimator", ["exact", "moments"])
def test_two_lasting_clocks_are_refused(estimator):
    net = queue(1, 3, fixed(1), length=Mean("Queue"))
    both = replace(
        net, transitions=net.transitions | {"arrive": replace(net.transitions["arrive"], delay=fixed(2))}
    )
    with pytest.raises(NotApplicable, match=r'"arrive".*"serve".*Queue: 1.*estimator=batch_means'):
        run(both, estimator)
    many = replace(net, transitions=net.transitions | {"serve": replace(net.transitions["serve"], servers=2)})
    with pytest.raises(NotApplicable, match=r'"serve" runs several general clocks.*Queue: 2'):
        run(many, estimator)


def test_a_loop_of_zero_delays_is_refused():
    with pytest.raises(ModelError, match="time cannot advance"):
        run(Net({"A": 1}, {"t": Transition("A", "A", delay=fixed(0))}, {"m": Mean("A")}))
