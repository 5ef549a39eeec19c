import pytest

from spnlab import Delay, Net, Transition
from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import stream
from spnlab.simulation.drivers.averages import Averages, begin, run_averages
from tests.engine import probes


def after(value):
    return Delay("deterministic", value=value)


@pytest.mark.parametrize("winner", ["steps", "timer"])
def test_clocks_that_expire_together_in_decimal_fire_by_priority(winner):
    transitions = {
        "steps": Transition("Left", delay=after(0.1), priority=1 + (winner == "steps")),
        "timer": Transition("Armed", delay=after(0.3), priority=1 + (winner == "timer")),
    }
    names = [name for _, name, *_ in probes.trace(Net({"Left": 3, "Armed": 1}, transitions), 0, 9)]
    assert names[:3] == ["steps", "steps", winner]


def test_a_short_delay_after_a_long_one_keeps_its_digits():
    transitions = {
        "wait": Transition("Up", "Down", delay=Delay("exponential", mean=1e15)),
        "blink": Transition("Down", "Up", delay=after(1e-6)),
    }
    trace = probes.trace(Net({"Up": 1, "Down": 0}, transitions), 0, 200)
    assert [wait for wait, name, *_ in trace if name == "blink"] == pytest.approx([1e-6] * 100, rel=1e-12)


def test_periodic_clocks_keep_their_order_for_millions_of_firings():
    transitions = {
        "tick": Transition(outputs="Count", delay=after(0.1), priority=2),
        "round": Transition({"Count": "Count"}, {"Late": "Count != 7"}, delay=after(0.7)),
    }
    compiled = compile_net(Net({"Count": 0, "Late": 0}, transitions))
    state, sums = new_state(compiled.tables, stream(0)), Averages(areas=0, firings=2)
    begin(compiled.tables, state)
    run_averages(compiled.tables, state, sums, 8_000_000)
    assert sums.firings.tolist() == [7_000_000, 1_000_000]
    assert state.marking[1] == 0
    assert state.now < 1000
