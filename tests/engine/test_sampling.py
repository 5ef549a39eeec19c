import math

import numpy as np
import pytest
from scipy import stats

from spnlab import Delay, Net, Transition
from spnlab.engine.core.sampling import cumulative
from spnlab.engine.core.streams import stream, uniform
from spnlab.net.delays.families import FAMILIES, FAMILY_NUMBERS
from spnlab.net.delays.family import Family, Tail
from tests.engine import probes

CASES = [
    ("exponential", (2,), stats.expon(scale=0.5)),
    ("uniform", (1, 3), stats.uniform(1, 2)),
    ("erlang", (3, 2), stats.gamma(3, scale=0.5)),
    ("gamma", (0.3, 2), stats.gamma(0.3, scale=0.5)),
    ("gamma", (40.5, 1), stats.gamma(40.5)),
    ("lognormal", (0.2, 0.8), stats.lognorm(0.8, scale=math.exp(0.2))),
    ("weibull", (0.7, 2), stats.weibull_min(0.7, scale=2)),
    ("normal", (5, 1), stats.truncnorm(-5, np.inf, 5, 1)),
    ("truncated_normal", (1, 2, 0.5, 3), stats.truncnorm(-0.25, 1, 1, 2)),
    ("truncated_normal", (9, 1, 0, 2), stats.truncnorm(-9, -7, 9, 1)),
    ("truncated_normal", (-3, 1, 0, 1e300), stats.truncnorm(3, np.inf, -3, 1)),
    ("truncated_exponential", (2, 1), stats.truncexpon(2, scale=0.5)),
    ("triangular", (1, 1.5, 4), stats.triang(1 / 6, 1, 3)),
    ("triangular", (1, 4, 4), stats.triang(1, 1, 3)),
    ("pareto", (2.5, 2), stats.pareto(2.5, scale=2)),
]


def draws(family, args, age, count):
    return draws_of_code(FAMILY_NUMBERS[family], args, age, count)


def draws_of_code(code, args, age, count):
    out = np.zeros(count)
    probes.fill(stream(1), out, code, *map(float, (*args, 0, 0, 0)[:4]), age)
    return out


@pytest.mark.parametrize("survival", [1, 0.9, 0.4, 0.02, 1e-7])
@pytest.mark.parametrize(("family", "args", "law"), CASES)
def test_a_delay_follows_its_law_given_its_age(family, args, law, survival):
    age = 0.0 if survival == 1 else float(law.isf(survival))
    lengths = draws(family, args, age, 20_000)
    assert stats.kstest(law.sf(lengths) / survival, "uniform").pvalue > 1e-5


def test_the_ziggurat_is_right_in_its_wedges_and_its_tail():
    edges = np.append(np.arange(0, 12, 0.05), np.inf)
    counts, _ = np.histogram(draws("exponential", (1,), 0.0, 20_000_000), edges)
    assert stats.chisquare(counts, -np.diff(np.exp(-edges)) * counts.sum()).pvalue > 1e-4


def test_streams_differ_by_seed_and_index():
    firsts = [uniform(stream(seed, index)) for seed in range(40) for index in range(40)]
    assert len(set(firsts)) == len(firsts)
    assert stats.kstest(firsts, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("speed", [1, 2])
def test_a_redrawn_clock_is_new_but_respects_its_age(speed):
    lengths = [1, 3, 5, 7]
    long = Transition("Slow", delay=Delay("empirical", values=lengths), speed=speed)
    tick = Transition("Quick", delay=Delay("deterministic", value=2 / speed))
    net = Net({"Slow": 1, "Quick": 1}, {"long": long, "tick": tick})
    pairs = []
    for seed in range(400):
        kept, redrawn = (list(probes.trace(net, seed, 2, redraw_at=at)) for at in (None, 1))
        if kept[0][1] == "tick":
            pairs.append([round(2 + path[1][0] * speed) for path in (kept, redrawn)])
    table = stats.contingency.crosstab(*np.transpose(pairs))
    assert [list(values) for values in table.elements] == [lengths[1:]] * 2
    assert stats.chisquare(table.count.ravel()).pvalue > 1e-4


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "deterministic"])
def test_all_that_a_family_says_of_itself_agrees_with_scipy(name):
    family = FAMILIES[name]
    args, law = family.example, family.scipy(stats, *family.example)
    for survival in (1, 0.3):
        lengths = draws(name, args, 0.0 if survival == 1 else float(law.isf(survival)), 20_000)
        assert stats.kstest(law.sf(lengths) / survival, "uniform").pvalue > 1e-5
    times, padded = law.ppf([0.01, 0.3, 0.9, 0.999]), list(map(float, (*args, 0, 0, 0)[:4]))
    assert [cumulative(FAMILY_NUMBERS[name], *padded, time) for time in times] == pytest.approx(
        law.cdf(times)
    )
    assert (family.tail == Tail.BOUNDED) <= (law.support()[1] < math.inf)
    for order in (1, 2):
        assert family.moment(math, order, *args) in (None, pytest.approx(law.moment(order)))
    assert family.transform(math, 0.5, *args) in (None, pytest.approx(law.expect(lambda x: np.exp(-x / 2))))


def test_a_family_cannot_leave_out_its_hazard_or_its_tail():
    known = vars(FAMILIES["pareto"]) | {"name": "other"}
    for lacking in ("cumulative", "sample", "tail", "tail_index"):
        with pytest.raises(TypeError, match=lacking):
            Family(**{key: value for key, value in known.items() if key != lacking})
