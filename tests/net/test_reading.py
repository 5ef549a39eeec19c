import copy
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spnlab import Delay, Net, NetError, Transition
from tests.net.examples import EVERYTHING


def paths(data, path=()):
    yield path
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from paths(value, (*path, key))


def changed(path, value):
    root = holder = {"net": copy.deepcopy(EVERYTHING)}
    *parents, last = ("net", *path)
    for key in parents:
        holder = holder[key]
    holder[last] = value
    return root["net"]


def problems_of(data):
    with pytest.raises(NetError) as error:
        Net.from_dict(data)
    return {problem.path: problem.message for problem in error.value.problems}


def test_a_net_writes_what_it_read():
    assert Net.from_dict(EVERYTHING).to_dict() == EVERYTHING


def test_numbers_of_any_type_are_written_as_json():
    delay = Delay("deterministic", value=Fraction(1, 3))
    net = Net({"A": np.int64(2)}, {"t": Transition("A", delay=delay, weight=np.float64(0.5))})
    again = Net.from_dict(json.loads(json.dumps(net.to_dict())))
    assert again.initial == {"A": 2}
    assert again.transitions["t"].weight == 0.5
    assert again.constant(again.transitions["t"].delay.params["value"]) == 1 / 3


def test_arcs_may_be_a_name_or_a_list():
    net = Net.from_dict(
        {"places": {"A": 1, "B": 0}, "transitions": {"t": {"in": "A", "out": ["B", "A", "B"]}}}
    )
    assert (net.transitions["t"].inputs, net.transitions["t"].outputs) == ({"A": 1}, {"A": 1, "B": 2})


def test_parameters_follow_each_other():
    net = Net.from_dict(EVERYTHING).with_params(n=6)
    assert (net.values["rate"], net.initial["A"]) == (1.5, 6)
    with pytest.raises(NetError, match='did you mean "rate"'):
        net.with_params(rat=1)


def test_all_faults_are_reported_at_once():
    found = problems_of(
        {
            "params": {"x": "1 / 0"},
            "places": {"Buffer": -1},
            "transitions": {
                "send": {"in": "Bufer", "gaurd": "1", "delay": {"dist": "exponential", "rate": "y"}}
            },
            "measures": {"m": {"probabilty": "1"}, "k": {"throughput": "sent"}},
        }
    )
    assert found == {
        ("params", "x"): '"1 / 0" has no finite value',
        ("places", "Buffer"): "must be a whole number from 0 to 2,147,483,647, but is -1",
        ("transitions", "send", "in"): 'unknown place "Bufer" (did you mean "Buffer"?)',
        ("transitions", "send", "gaurd"): 'unknown field "gaurd" (did you mean "guard"?)',
        ("transitions", "send", "delay", "rate"): 'unknown place or parameter "y" (known: x, Buffer)',
        ("measures", "m", "probabilty"): 'unknown kind of measure "probabilty" (did you mean "probability"?)',
        ("measures", "k", "throughput"): 'unknown transition "sent" (did you mean "send"?)',
    }


@pytest.mark.parametrize(
    ("path", "value", "said"),
    [
        (("params", "n"), "rate", "defined by each other"),
        (("params", "A"), 1, "same name"),
        (("places", "B"), "A", "cannot depend on the marking"),
        (("places", "B"), 0.5, "whole number"),
        (("transitions", "go", "guard"), "deadlock", "measures only"),
        (("transitions", "go", "delay"), 3, "a delay is written like"),
        (("transitions", "go", "delay"), None, "a delay is written like"),
        (("transitions", "go", "memory"), "aged", 'did you mean "age"'),
        (("transitions", "skip", "servers"), 2, "needs a delay"),
        (("transitions", "skip", "weight"), -1, "zero or more"),
        (("measures", "fill", "moments"), 0, "from 1 to"),
        (("measures", "fill.variance"), {"mean": "A"}, "stands 2 times"),
        (("measures", "first", "within"), "A", "cannot depend on the marking"),
        (("measures", "stay", "quantiles"), [1.5], "between 0 and 1"),
        (("measures", "stay", "passage", "jobs"), ["A"], 'among "jobs"'),
        (("symmetry", "places"), [["B", "B"]], "stands 2 times"),
    ],
)
def test_each_fault_is_named(path, value, said):
    assert said in " ".join(problems_of(changed(path, value)).values())


words = st.sampled_from(
    ["A", "go", "n", "", " ", "dist", "in", "mean", "weight", "self", "mixture", "1 +", "\0"]
)
scalars = st.none() | st.booleans() | st.floats() | st.integers() | words | st.just(10**400)
junk = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(scalars, inner, max_size=3),
    max_leaves=5,
)


def assert_net_or_net_error(data):
    try:
        net = Net.from_dict(data)
    except NetError as error:
        assert str(error)
    else:
        assert Net.from_dict(json.loads(json.dumps(net.to_dict()))).initial == net.initial


@settings(max_examples=300)
@given(st.sampled_from(list(paths(EVERYTHING))), junk)
def test_junk_anywhere_gives_a_net_or_a_net_error(path, value):
    assert_net_or_net_error(changed(path, value))


@pytest.mark.parametrize(
    "value", [None, True, -1, float("nan"), "", "?", [], [[]], [{}], {}, {1: 1}, {"A": []}]
)
def test_a_wrong_type_everywhere_gives_a_net_or_a_net_error(value):
    for path in paths(EVERYTHING):
        assert_net_or_net_error(changed(path, value))
