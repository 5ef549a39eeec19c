"""The measures of a case, and spnlab's answer to the one that is named `asked`."""

import warnings
from dataclasses import dataclass

import numpy as np

import spnlab
from tests.crossings.nets import level, net_of, places_of_jobs

MAX_EVENTS = 2_000_000
CHEAPLY = {"max_markings": 2000, "max_work": 2e8}  # limits on exact solvers, as counts
PRICE = 3  # what a firing of `finish` earns, where the reward is "firings"


@dataclass(frozen=True)
class Answer:
    """An estimate and its interval at each time of the question, in the net's own time scale."""

    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    source: str = ""

    def __str__(self):
        points = zip(self.estimate, self.lower, self.upper, strict=True)
        return "; ".join("{:.6g} [{:.6g}, {:.6g}]".format(*point) for point in points) + f" by {self.source}"


def times_of(features):
    return (
        [features.time / 10, features.time / 3, features.time]
        if features.horizon == "curve"
        else [features.time]
    )


def measures_of(case, net):
    features, first = case.features, places_of_jobs(net)
    everywhere = first + ["Away"] * bool(features.line)
    jobs = " + ".join(everywhere)
    event = f"{' + '.join(first)} >= {level(features)}" + " or Crashed > 0" * bool(features.crash)
    when = {}
    if features.time:
        times = [time * case.time_unit for time in times_of(features)]
        key = {"curve": "at", "reach": "within"}.get(features.horizon, features.horizon)
        when = {key: times if features.horizon == "curve" else times[0]}
    kinds = {
        "mean": {"mean": jobs},
        "probability": {"probability": event},
        "throughput": {"throughput": "finish"},
        "firings": {"reward": f"({jobs}) / {case.time_unit}", "firings": {"finish": PRICE}},
        "reach": {"reach": event},
        "excursion": {"reach": event, "before": f"{' + '.join(first)} == 0"},
        "first passage": {"first_passage": event},
        "passage": {"passage": {"through": everywhere}},
    }
    measures = {"plain": kinds[features.reward or features.horizon] | when}
    if case.asks_complement:
        measures = {
            "available": {"probability": f"not ({event})"} | when,
            "plain": {"formula": "1 - available"},
        }
    if features.formula == "ratio":
        measures |= {"jobs": kinds["mean"] | when, "asked": {"formula": "plain / jobs"}}
    elif features.formula == "square":
        measures["asked"] = {"formula": "plain ** 2"}
    else:
        measures["asked"] = measures.pop("plain")
    if case.asks_through_a_step:
        measures |= {
            "smooth": measures["asked"],
            "asked": {"formula": "abs(smooth) + 1e6 * (smooth < -1e30)"},
        }
    if case.has_other_measures:
        any_job = f"{jobs} > 0"
        other = {"reach": {"reach": any_job}, "first passage": {"first_passage": any_job}}
        other["excursion"] = other["reach"]
        measures["other"] = other.get(features.horizon, {"probability": any_job}) | when
        if features.estimator not in ("restart", "importance_sampling"):
            measures["twice"] = {"formula": "2 * asked"}
    return measures


def power_of_time(features):
    """The answer's dimension: 1 for a time, -1 for a rate."""
    of_reward = -1 if features.reward in ("throughput", "firings") else 0
    if features.formula == "ratio":
        return of_reward
    power = of_reward + (features.horizon in ("total", "first passage", "passage"))
    return 2 * power if features.formula == "square" else power


def file_of(case):
    """The content of the case's net file."""
    net = net_of(case)
    return net | {"measures": measures_of(case, net)}


def options_of(features):
    if features.estimator == "auto":
        return CHEAPLY
    if features.estimator == "exact":
        return {"max_markings": CHEAPLY["max_markings"]}
    return {"check_exact": False} | ({"engine": features.engine} if features.engine else {})


def budget_of(features):
    """A long run must have room for the slow changes of its rates."""
    is_slow = features.modulation and features.period > 1e3 and features.horizon in ("long run", "passage")
    return 3 * MAX_EVENTS if is_slow else MAX_EVENTS


def ask(case, seed, max_events=None):
    """The answer, or None if it has not converged."""
    features, net = case.features, spnlab.Net.from_dict(file_of(case))
    names = [name for name in ("asked", "other", "twice") if name in net.measures]
    stop = spnlab.Stop(features.precision, max_events=max_events or budget_of(features))
    with warnings.catch_warnings(action="ignore", category=spnlab.SpnlabWarning):
        result = spnlab.estimate(
            net, features.estimator, names, stop, seed, workers=1, **options_of(features)
        )
    result = result.sel(measure="asked")
    if not result["converged"]:
        return None
    keys = (
        ("curve", "curve_lower", "curve_upper")
        if features.horizon == "curve"
        else ("estimate", "lower", "upper")
    )
    values = [np.atleast_1d(result[key].values) / case.time_unit ** power_of_time(features) for key in keys]
    source = result["chosen"].item() if "chosen" in result else features.estimator
    return Answer(*values, source)
