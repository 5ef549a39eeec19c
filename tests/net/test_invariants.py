from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

from spnlab import Net, Outcome, Transition
from spnlab.net.invariants import bounds, invariants, total


def minimal_supports(incidence):
    """By trying every set of places: its rows must have one dependency, all of one sign."""
    found = set()
    for size in range(1, len(incidence) + 1):
        for places in combinations(range(len(incidence)), size):
            basis = null_space(incidence[list(places)].T)
            if basis.shape[1] == 1 and ((basis > 1e-9).all() or (basis < -1e-9).all()):
                found.add(frozenset(map(str, places)))
    return found


@given(
    st.lists(st.lists(st.sampled_from([0, 0, 1, -1, 2, -2]), min_size=6, max_size=6), min_size=1, max_size=4)
)
def test_they_are_exactly_the_minimal_ones(columns):
    incidence = np.array(columns).T
    transitions = {
        f"t{j}": Transition(
            *({str(i): sign * x for i, x in enumerate(column) if sign * x > 0} for sign in (-1, 1))
        )
        for j, column in enumerate(columns)
    }
    sums, complete = invariants(Net({str(i): 0 for i in range(6)}, transitions))
    assert complete
    assert sorted(map(sorted, sums)) == sorted(map(sorted, minimal_supports(incidence)))
    for weights in sums:
        assert not sum(weight * incidence[int(place)] for place, weight in weights.items()).any()
        assert np.gcd.reduce(list(weights.values())) == 1


def test_bounds_divide_the_total_by_the_weight():
    transitions = {"pair": Transition({"A": 2}, "B"), "part": Transition("B", {"A": 2, "Count": 1})}
    net = Net({"A": 5, "B": 0, "Count": 0}, transitions)
    assert invariants(net).sums == [{"A": 1, "B": 2}]
    assert total(net, {"A": 1, "B": 2}) == 5
    assert bounds(net) == {"A": 5, "B": 2, "Count": None}


def test_every_outcome_must_keep_the_sum():
    def sums(*outputs):
        return invariants(
            Net({"A": 1, "B": 0, "C": 0}, {"t": Transition("A", outcomes=[*map(Outcome, outputs)])})
        ).sums

    assert sums("B", {"C": 2}) == [{"A": 2, "B": 2, "C": 1}]
    assert sums("B", "C", []) == []


def test_weights_that_depend_on_the_marking():
    def sums(taken, given):
        return invariants(
            Net({"A": 4, "B": 0}, {"t": Transition({"A": taken}, {"B": given})}, params={"n": 2})
        ).sums

    assert sums("A", "n * A") == [{"A": 2, "B": 1}]
    assert sums("min(A, 2)", "min(A, n)") == [{"A": 1, "B": 1}]
    assert sums("A", 1) == sums(1, "1 if B < 3 else 0") == sums("A", "A + 1") == []


def test_a_long_ring():
    size = 1000
    transitions = {f"t{i}": Transition(f"p{i}", f"p{(i + 1) % size}") for i in range(size)}
    assert set(bounds(Net({f"p{i}": int(i < 3) for i in range(size)}, transitions)).values()) == {3}


def test_exponentially_many_are_cut_short_and_stay_true():
    stages = 40
    pairs = [[f"a{i}", f"b{i}"] for i in range(stages)]
    transitions = {f"t{i}": Transition(pairs[i - 1], pairs[i]) for i in range(stages)}
    sums, complete = invariants(Net({place: 1 for pair in pairs for place in pair}, transitions))
    assert not complete
    assert all(len({sum(weights.get(place, 0) for place in pair) for pair in pairs}) == 1 for weights in sums)
