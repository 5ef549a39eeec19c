"""How often a 95% interval holds the truth, under the real stopping rule."""

import math

import numpy as np
import pytest
from scipy.stats import binom

import spnlab
from spnlab import Delay, Passage, Stop
from spnlab.budget.runtime import Runtime
from spnlab.estimators import find
from tests.passage_nets import polling, queue

RING = spnlab.model("token_ring")
ON_THE_RING = dict(zip(RING.measures, polling(4), strict=True))
STAY = queue(t=Passage(through="Buffer", moments=2, cdf=[2], quantiles=[0.9]))
OF_THE_STAY = {"t": 2, "t.variance": 4, "t.cdf(2)": 1 - math.exp(-1), "t.quantile(0.9)": 2 * math.log(10)}
HEAVY_TAILED = queue(Delay("lognormal", mean=1, cv=2), t=Passage(through="Buffer"))
CASES = {
    "cycles": ("cycles", RING, ON_THE_RING, 0.03),
    "blocks": ("blocks", RING, ON_THE_RING, 0.03),
    "labeled_jobs": ("labeled_jobs", spnlab.model("database_scheduler"), {"passage_time": 7.46836358}, 0.03),
    "marked_job": ("marked_job", spnlab.model("priority_queue", jobs=4), {"passage_time": 1.06791565}, 0.02),
    "cycles-functions": ("cycles", STAY, OF_THE_STAY, 0.1),
    "batch_means-functions": ("batch_means", STAY, OF_THE_STAY, 0.1),
    "cycles-loaded": ("cycles", queue(rate=0.9, t=Passage(through="Buffer")), {"t": 10}, 0.1),
    "cycles-heavy-tailed": ("cycles", HEAVY_TAILED, {"t": 3.5}, 0.1),
}


def covered(case, seeds):
    estimator, net, truths, precision = CASES[case]
    hits, truth = 0, np.array(list(truths.values()))
    for seed in range(seeds):
        arguments = net, list(net.measures), Stop(precision), seed, Runtime(workers=1)
        result = find(estimator).estimate(*arguments, check_exact=False)
        assert result.converged.all()
        rows = result.sel(measure=list(truths))
        hits += (rows.lower.values <= truth) & (truth <= rows.upper.values)
    print(case, dict(zip(truths, (hits / seeds).tolist(), strict=True)))
    return hits


@pytest.mark.parametrize("case", list(CASES)[:5])
def test_coverage_of_a_few_seeds(case):
    assert covered(case, 50).min() >= binom.ppf(1e-4, 50, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_coverage_of_a_thousand_seeds(case):
    hits = covered(case, 1000)
    assert 930 <= hits.min() <= hits.max() <= 970
