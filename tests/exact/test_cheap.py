"""Exact answers within bounds on markings and on work."""

import math
import time

import pytest

from spnlab import Delay, FirstPassage, Mean, Net, Passage, Probability, Reach, Transition, model
from spnlab.exact.cheap import solve_if_cheap
from tests.exact.nets import close, fixed, grid, queue, run, two_clocks

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", ["atm", "tandem", "machine_repairman", "token_bus"])
def test_it_gives_what_exact_gives(name):
    net = model(name)
    result = run(net)
    found = solve_if_cheap(net, list(net.measures))
    assert set(found) == set(result.measure.values)
    for label, number in found.items():
        row = result.sel(measure=label)
        assert number[:3] == (row.estimate, row.lower, row.upper)


def test_a_net_too_closely_knit_to_eliminate_cheaply_is_iterated():
    net = grid("ABCD", 7, full=Probability("A == 7"))
    _, lower, upper, *_ = solve_if_cheap(net, ["full"])["full"]
    assert lower < 1 / 255 < upper < lower * (1 + 1e-6)


def test_an_unbounded_net_keeps_the_measures_that_end_early():
    net = queue(0.5, None, length=Mean("Queue"), fill=FirstPassage("Queue >= 10"))
    found = solve_if_cheap(net, ["length", "fill"])
    assert {label: number.estimate for label, number in found.items()} == close({"fill": 2 * (2**11 - 12)})


def test_the_bounds_on_markings_and_work_hold():
    net = queue(0.5, 99, length=Mean("Queue"))
    assert solve_if_cheap(net, ["length"], max_markings=100)["length"].estimate == close(1)
    assert solve_if_cheap(net, ["length"], max_markings=99) == {}
    assert solve_if_cheap(net, ["length"], max_work=1e6) == {}
    assert solve_if_cheap(net, ["length"], max_work=0) == {}


def test_a_hard_measure_leaves_work_for_an_easy_one():
    net = queue(1, None, hard=Reach("Queue == 4000", within=1e6), easy=Reach("Queue == 1", within=1))
    found = solve_if_cheap(net, ["hard", "easy"], max_work=5e7)
    assert {label: number.estimate for label, number in found.items()} == close({"easy": 1 - math.exp(-1)})


def test_the_clock_plays_no_part(monkeypatch):
    net = model("atm")
    expected = solve_if_cheap(net, ["full"])
    for clock in ("perf_counter", "process_time", "monotonic"):
        monkeypatch.setattr(time, clock, iter(range(0, 10**15, 10**6)).__next__)
    assert solve_if_cheap(net, ["full"]) == expected != {}


@pytest.mark.parametrize(
    "net",
    [
        two_clocks(m=Mean("Queue")),
        two_clocks(m=Reach("Queue == 3", within=1)),
        queue(1, 3, m=Mean("1 / (Queue - 2)")),
        queue("2 - Queue if Queue != 2 else 1", 5, m=Mean("Queue")),
        queue(0.5, 5000, m=FirstPassage("Queue == 5000")),
        queue(1, 3, m=FirstPassage("Queue == 4")),
        queue(1e-200, 3, fixed(1), m=FirstPassage("Queue == 2", 4)),
        queue(1, 1, Delay("pareto", shape=1, scale=1), m=Probability("Queue")),
        queue(1, 3, m=Passage("serve", "arrive", jobs="Queue")),
        Net({"A": 1}, {"t": Transition("A", "A")}, {"m": Mean("A")}),
    ],
)
def test_what_cannot_be_solved_is_left_out_in_silence(net):
    assert solve_if_cheap(net, ["m"]) == {}
