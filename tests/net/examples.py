"""A net that uses every field of the file format, and random expressions."""

from fractions import Fraction

from hypothesis import strategies as st

from spnlab.net.expression import COMPARISONS, Call, Name, Number

EVERYTHING = {
    "name": "everything",
    "params": {"n": 2, "rate": "n / 4"},
    "places": {"A": "n", "B": 0, "C": 0},
    "transitions": {
        "go": {
            "in": {"A": 1},
            "inhibit": {"C": "n + 1"},
            "guard": "B < 3",
            "delay": {"dist": "exponential", "rate": "rate"},
            "servers": "infinite",
            "outcomes": [{"out": {"B": 1}, "weight": 2}, {"out": {"C": 1}, "guard": "C == 0"}],
        },
        "back": {
            "in": {"B": 1},
            "out": {"A": 1},
            "delay": {
                "dist": "mixture",
                "components": [
                    {"weight": 1, "dist": "uniform", "low": 0, "high": 1e-05},
                    {"weight": 2, "dist": "empirical", "values": [1, 2.5], "weights": [1, 3]},
                ],
            },
            "speed": "1 + A",
            "memory": "age",
        },
        "skip": {"in": {"C": 1}, "out": {"A": 1}, "weight": 0.5, "priority": 2},
    },
    "measures": {
        "busy": {"probability": "B > 0"},
        "length": {"mean": "B"},
        "flow": {"throughput": ["go", "back"]},
        "fill": {"first_passage": "B >= 2", "moments": 2},
        "again": {"recurrence": "A == n"},
        "first": {"reach": "B >= 2", "before": "deadlock", "within": 3},
        "stay": {"passage": {"through": ["B"], "jobs": ["A", "B", "C"]}, "cdf": [1], "quantiles": [0.5]},
        "trip": {
            "passage": {"start": {"transition": ["go"], "after": "B > 0"}, "stop": {"transition": ["back"]}},
            "functions": {"square": "P ** 2"},
        },
    },
    "symmetry": {"places": [["B", "C"]]},
    "regeneration": {"marking": {"A": "n"}, "transition": "back"},
}


def _grow(children):
    def calls(ops, low, high):
        return st.builds(
            Call, st.sampled_from(ops), st.lists(children, min_size=low, max_size=high).map(tuple)
        )

    return (
        calls(["neg", "not", "abs", "floor", "ceil", "sqrt", "log", "exp"], 1, 1)
        | calls(["/", "//", "%", "**", *COMPARISONS], 2, 2)
        | calls(["+", "*", "and", "or", "min", "max"], 2, 3)
        | calls(["if"], 3, 3)
    )


def trees(names):
    numbers = [Number(Fraction(x)) for x in ("0", "1", "2", "-3", "0.25")]
    return st.recursive(st.sampled_from([*map(Name, names), *numbers]), _grow, max_leaves=12)
