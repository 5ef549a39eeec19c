"""A plug-in whose errors are normal, with a known bias and spread, and whose intervals can be made too narrow."""

import numpy as np
import xarray as xr
from scipy import stats

import spnlab

SPREAD = 0.01


def objections(net, measure):
    return ["the size is 13"] if net.values.get("size") == 13 else []


def estimate(net, measures, stop, seed, runtime, *, bias=0.0, width=1.0, gives_up=0.0, fail_at: int = -1):
    if seed == fail_at:
        raise ZeroDivisionError("as asked")
    random = np.random.default_rng([seed, int(net.values["size"])])
    truths = np.array([net.constant(net.measures[name].expression) for name in measures], float)
    values = truths * (1 + bias + SPREAD * random.normal(size=len(measures)))
    half_widths = stats.norm.ppf((1 + stop.confidence) / 2) * SPREAD * width * abs(truths)
    converged = np.full(len(measures), random.random() >= gives_up)
    by_measure = {"estimate": values, "lower": values - half_widths, "upper": values + half_widths}
    by_measure["standard_error"] = SPREAD * abs(truths) if width < 1 else np.full(len(truths), np.nan)
    variables = {name: ("measure", own) for name, own in (by_measure | {"converged": converged}).items()}
    return xr.Dataset(variables | {"events": 1000 + seed, "seconds": 0.5}, {"measure": list(measures)})


def without_options(net, measures, stop, seed, runtime):
    return estimate(net, measures, stop, seed, runtime)


if __name__ != "tests.testbed.guess":  # A test that only imports from it must not register it for all others.
    spnlab.register_estimator("guess", estimate, objections, "the answer, with noise")
    spnlab.register_estimator("rival", without_options, objections, "the same, with no options")
