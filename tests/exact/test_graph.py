import numpy as np
import pytest

from spnlab import ModelError, Net, Outcome, Transition
from spnlab.exact import TooManyMarkings, reachability_graph
from tests.exact.nets import exponential, philosophers, queue


@pytest.mark.parametrize(("count", "markings"), [(4, 34), (8, 1154)])
def test_philosophers_have_a_pell_lucas_number_of_markings_and_one_deadlock(count, markings):
    graph = reachability_graph(philosophers(count))
    assert len(np.unique(graph.markings, axis=0)) == graph.size == markings
    assert graph.deadlock.sum() == 1


def test_tokens_that_outgrow_their_bits_are_kept_apart():
    places = {f"P{i}": i % 2 for i in range(70)} | {"Count": 0}
    net = Net(
        places, {"t": Transition(outputs={"Count": "Count + 1"}, guard="Count < 2**30", delay=exponential(1))}
    )
    markings = reachability_graph(net).markings
    assert markings[:, -1].tolist() == [2**k - 1 for k in range(32)]
    assert (markings[:, :-1] == np.arange(70) % 2).all()


def test_priorities_weights_and_outcomes():
    outcomes = [Outcome("B", 1), Outcome("C", 3), Outcome("D", 9, guard="A == 0")]
    transitions = {
        "low": Transition("A", "D", priority=0),
        "weightless": Transition("A", "D", priority=5, weight=0),
        "one": Transition("A", outcomes=outcomes),
        "four": Transition("A", {"B": 2}, weight=4),
        "timed": Transition("A", "D", delay=exponential(1)),
    }
    graph = reachability_graph(Net({"A": 1, "B": 0, "C": 0, "D": 0}, transitions))
    assert graph.vanishing.tolist() == [True, False, False, False]
    assert graph.transition.tolist() == [2, 2, 3]
    assert graph.weight == pytest.approx([0.05, 0.15, 0.8])


def test_the_enabling_degree_is_the_least_over_the_inputs():
    serve = Transition({"A": 2, "B": 1}, delay=exponential(1.5), servers="infinite", speed=2)
    assert reachability_graph(Net({"A": 5, "B": 9}, {"t": serve})).weight.tolist() == [6, 3]


def test_an_unbounded_net_stops_at_the_limit_and_names_the_place():
    with pytest.raises(TooManyMarkings, match=r'more than 1,000 markings.*"Queue".*max_markings'):
        reachability_graph(queue(1, None), 1000)
    assert not reachability_graph(queue(1, None), 1000, partial=True).complete
    assert reachability_graph(queue(1, 999), 1000).complete


def test_only_a_loop_that_cannot_be_left_is_a_trap():
    loop = {"go": Transition("A", "B"), "back": Transition("B", "A")}
    assert reachability_graph(Net({"A": 1, "B": 0}, loop)).trapped.all()
    assert not reachability_graph(Net({"A": 1, "B": 0}, loop | {"out": Transition("B")})).trapped.any()


def test_a_fault_names_its_marking():
    with pytest.raises(ModelError, match=r'"arrive".*rate is -1 in the marking \{Queue: 3\}'):
        reachability_graph(queue("2 - Queue if Queue != 2 else 1", 5))
