"""A plugin with a model whose answer is a parameter, and an estimator that adds noise of a known size."""

import os
import signal

import numpy as np

import spnlab


def build(truth=1.0, size=2):
    return spnlab.Net(
        name="toy",
        params={"truth": truth, "size": size},
        places={"A": 1},
        transitions={"t": spnlab.Transition("A", "A", delay=spnlab.Delay("exponential", rate="size"))},
        measures={"x": spnlab.Mean("truth"), "y": spnlab.Mean("2 * truth")},
    )


def objections(net, measure):
    return ["the size is 13"] if net.values.get("size") == 13 else []


def estimate(
    net, measures, stop, seed, runtime, *, bias=0.0, fail_at: int = -1, steps: list[int] | None = None
):
    if seed == fail_at:
        raise ZeroDivisionError("as asked")
    if str(seed) == os.environ.get("TOY_KILLED_AT"):
        os.kill(os.getpid(), signal.SIGKILL)
    size = int(net.values.get("size", 2))
    cost = 100 * size**2 + seed
    converged = cost <= (stop.max_events or cost)
    rows, budget = {}, spnlab.Budget(stop)
    for name, noise in zip(measures, np.random.default_rng(seed).normal(size=len(measures)), strict=True):
        truth = net.constant(net.measures[name].expression)
        error = truth * stop.precision / 1.96
        value = truth + bias + noise * error
        rows[name] = spnlab.Answer(value, value - 1.96 * error, value + 1.96 * error, converged, error)
    budget.count(min(cost, stop.max_events or cost), rounds=0)
    result = budget.result(rows)
    ladder = np.arange(1.0, size + 1) * np.ones((len(measures), 1))
    return result.assign(
        ladder=(("measure", "size"), ladder),
        formula=("measure", np.array(["truth * (size + 1)"] * len(measures), object)),
        efficiency=float(size),
        efficiency_lower=size - 0.1,
        efficiency_upper=size + 0.1,
    )


spnlab.register_model("toy", build, "a net whose answer is a parameter")
spnlab.register_estimator("noisy", estimate, objections, "the answer, with noise")
