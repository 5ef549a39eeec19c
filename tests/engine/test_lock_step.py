"""The lanes beside the twin, path by path; their delays and functions; and paths that change engines."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from spnlab import Delay, Net, Transition
from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core.clocks import only_clock, work_left
from spnlab.engine.core.faults import raise_fault
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import Random, stream, uniform
from spnlab.engine.lock_step import kernel as lock_step
from spnlab.engine.lock_step.functions import logarithms, powers_of_e
from spnlab.engine.lock_step.lanes import new_lanes, put_to_use
from spnlab.engine.lock_step.transfer import copy_lane, fork
from spnlab.engine.native.jit import kernel
from spnlab.engine.native.struct import Floats, Ints, Struct
from spnlab.engine.native.vectors import ALL_LANES, LANES, load, members, store
from spnlab.net.delays.families import FAMILIES
from spnlab.simulation.drivers.averages import begin
from tests.engine.generated_nets import nets, signals
from tests.engine.test_sampling import CASES
from tests.engine.twin import Clock, Twin

advance, fire = lock_step.advance, lock_step.fire


class Step(Struct):
    waits: Floats
    firings: Ints


@kernel
def step(net, state, lanes, out):
    wait = advance(net, state, lanes)
    store(out.waits, 0, wait)
    fire(net, state, lanes, wait, ALL_LANES & members(wait < math.inf), 0, out.firings)


@kernel
def apply_functions(out):
    store(out.waits, 1, logarithms(load(out.waits, 0)))
    store(out.waits, 3, powers_of_e(load(out.waits, 2)))


class Paths:
    """Lanes that start in the initial marking, each with clocks of its own."""

    def __init__(self, net, seed=0, signals=()):
        self.compiled = compile_net(net, [("signal", signal) for signal in signals])
        self.net, self.tables = net, self.compiled.tables
        self.state, self.lanes = new_state(self.tables, stream(seed)), new_lanes(self.tables)
        self.names = [list(net.transitions)[each.transition] for each in self.lanes.order]
        self.clocks = self.names[self.lanes.first_clock :]
        self.out = Step(waits=LANES, firings=len(self.names))
        put_to_use(self.lanes, self.state)
        self.lanes.marking, self.lanes.left = self.tables.initial.repeat(LANES), math.inf

    def by_lane(self, name):
        return getattr(self.lanes, name).reshape(-1, LANES).T.copy()

    def step(self):
        step(self.tables, self.state, self.lanes, self.out)
        raise_fault(self.compiled, self.state.fault, self.state.marking)


class LaneTwin(Twin):
    """It takes two or three numbers for each firing, as a lane does, and the lengths of its clocks from the lane."""

    def __init__(self, net, words):
        self.lengths = {}
        super().__init__(net, 0)
        self.random = Random(**dict(zip(["s0", "s1", "s2", "s3"], words.view(np.uint64), strict=True)))

    def new_hazard(self):
        return math.nan

    def fraction(self):
        return self.point

    def set_clocks(self):
        if self.lengths:
            super().set_clocks()

    def draw(self, name):
        length, parts = self.lengths[name], self.net.transitions[name].delay.components()
        if all(part.family == "deterministic" for part in parts):
            assert length in [self.value(part.args[0]) for part in parts if self.value(part.weight)]
        return Clock(length, length, self.firings)

    def choose_next(self, lengths):
        self.lengths = lengths
        self.set_clocks()
        self.lengths, self.hazard, self.point = {}, -math.log(uniform(self.random)), uniform(self.random)
        if self.is_dead():
            return math.inf, None
        return (0.0, self.by_priority(ready)) if (ready := self.immediates()) else self.race()


def for_lanes(net):
    """With one server for each general delay, and fixed priorities."""

    def changed(transition):
        priority = transition.priority if isinstance(transition.priority, int | float) else 1
        return replace(transition, priority=priority, **{"servers": 1} if transition.is_general else {})

    return replace(net, transitions={name: changed(each) for name, each in net.transitions.items()})


def assert_same_paths(net, seed, steps, signals=(), compared=(0, 13, LANES - 1)):
    paths = Paths(net, seed, signals)
    twins = {lane: LaneTwin(net, paths.by_lane("streams")[lane]) for lane in compared}
    for _ in range(steps):
        paths.step()
        for lane, twin in twins.items():
            wait, name = twin.choose_next(
                dict(zip(paths.clocks, paths.by_lane("lengths")[lane], strict=True))
            )
            assert paths.out.waits[lane] == pytest.approx(wait, rel=1e-7, abs=1e-9)
            values = [twin.value(signal, name is None) for signal in signals]
            assert paths.by_lane("signals")[lane].tolist() == pytest.approx(values, rel=1e-14)
            twin.point = uniform(twin.random) if paths.lanes.has_outcomes else None
            if name is not None:
                assert paths.names[int(paths.lanes.chosen[lane])] == name
                twin.fire(name)
            assert dict(zip(net.places, paths.by_lane("marking")[lane], strict=False)) == twin.marking


@settings(max_examples=200)
@given(nets().map(for_lanes), signals, st.integers(0, 1000))
def test_each_lane_and_its_twin_give_the_same_path(net, signals, seed):
    assert_same_paths(net, seed, 25, signals)


def fixed(value):
    return Delay("deterministic", value=value)


TIES = Net(
    {"A": 1, "B": 1, "C": 1, "Ticks": 0},
    {
        "short": Transition(outputs="Ticks", delay=fixed(0.1), weight="1 + Ticks % 3"),
        "long": Transition("A", "B", delay=fixed(0.3), weight=2),
        "urgent": Transition("B", "C", delay=fixed(0.6), priority=2, memory="age", guard="Ticks % 5"),
        "fast": Transition("C", "A", delay=fixed(0.4), speed="1 + Ticks % 2", weight=0),
        "idle": Transition("C", "B", delay=fixed(0.2), weight=0, guard="A"),
    },
)


def test_they_agree_where_most_firings_are_ties():
    assert_same_paths(TIES, 0, 300, compared=range(0, LANES, 4))


@pytest.mark.parametrize(
    "text",
    [
        "floor(A / 3 - B) + ceil(B / 2 - A) + abs(A - 2 * B)",
        "sqrt(A + B) + exp(-A - B) + log(1 + A * B) + (A + 1) ** (B / 7)",
        "(A - B) // 2 + (A - B) % 3 + max(A, B) - min(A, 2 * B)",
        "(A > B) + 2 * (A * B != 4) + 4 * (not A * B) + 8 * (A * A <= B or B and A / B >= 2)",
        "A / B if B else -1",
    ],
)
def test_they_agree_on_every_operation(text):
    transitions = {
        f"{name}{place}": Transition(**{arcs: place}, delay=Delay("exponential", rate=1))
        for place in "AB"
        for name, arcs in [("up", "outputs"), ("down", "inputs")]
    }
    assert_same_paths(Net({"A": 2, "B": 1}, transitions), 0, 40, [text])


@pytest.mark.parametrize(("family", "args", "law"), CASES)
def test_a_delay_follows_its_law(family, args, law):
    delay = Delay(family, **dict(zip(FAMILIES[family].arguments, args, strict=True)))
    paths, waits = Paths(Net({"A": 0}, {"t": Transition(outputs="A", delay=delay)})), []
    for _ in range(1000):
        paths.step()
        waits.append(paths.out.waits.copy())
    shares = law.sf(np.array(waits))
    assert stats.kstest(shares.ravel(), "uniform").pvalue > 1e-5
    for one, other in [(shares[1:], shares[:-1]), (shares[:, 1:], shares[:, :-1])]:
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 4.5 / math.sqrt(one.size)


def test_logarithms_and_powers_are_right_to_the_last_digits():
    random = np.random.default_rng(0)
    for scale in (1e-9, 1, 690):
        exponents = random.uniform(-scale, scale, LANES)
        out = Step(waits=np.concatenate([np.exp(exponents), *[exponents] * 3]), firings=0)
        apply_functions(out)
        numbers, logs, _, powers = out.waits.reshape(4, -1)
        np.testing.assert_allclose(logs, np.log(numbers), rtol=1e-15)
        np.testing.assert_allclose(powers, numbers, rtol=1e-15 * max(scale, 1))


def test_a_path_keeps_its_clocks_on_the_way_to_the_event_kernel_and_back():
    work = Transition(
        "A", "B", delay=Delay("uniform", low=1, high=9), memory="age", speed=2, guard="Ticks % 2"
    )
    paths = Paths(replace(TIES, transitions=TIES.transitions | {"work": work}))
    tables, state, lanes, stopped = paths.tables, paths.state, paths.lanes, 0
    begin(tables, state)
    for _ in range(100):
        paths.step()
        marking, left = paths.by_lane("marking")[5], paths.by_lane("left")[5]
        copy_lane(tables, state, lanes, 5, False)
        assert state.marking.tolist() == marking.tolist()
        fork(tables, state, lanes)
        for name, before, after in zip(paths.clocks, left, paths.by_lane("left")[0], strict=True):
            index = only_clock(tables, state, list(paths.net.transitions).index(name))
            if before < math.inf and (index >= 0 or paths.net.transitions[name].memory == "age"):
                assert work_left(tables, state, index) == after == pytest.approx(before, abs=1e-12)
                stopped += state.clocks[index].position < 0
    assert stopped > 10
