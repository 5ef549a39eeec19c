"""Two runs side by side, and a run beside its replay."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from spnlab.answers.answer import Interval
from spnlab.answers.dataset import curves_in
from spnlab.answers.propagation import normal_quantile
from spnlab.budget.runtime import Runtime
from spnlab.errors import SpnlabError
from spnlab.lab.config.preparation import prepare_for_net
from spnlab.lab.estimation import execute, worker_count
from spnlab.lab.store.collection import Source, gather, settings_of
from spnlab.lab.store.folder import Store
from spnlab.net import Net

CHANCE = 0.01
"""The level at which `diff` says that estimates differ."""

REPLAY_ERRORS = 4.0
"""By how many standard errors a replay with other versions may differ."""

_ROUNDING = 1e-9
_CERTAIN = 30  # standard errors, past which the chance is too small for a float
_NEVER = 1e12  # Seconds. Dropping the budget altogether would bring in the default ones.

_HAVE_ENGINES = ("batch_means", "replications")
_ENVIRONMENT = ("code", "versions", "platform")


def intervals(run: xr.Dataset) -> dict[str, Interval]:
    columns = (run[name].values.tolist() for name in ("measure", "estimate", "lower", "upper"))
    return {measure: Interval(*numbers) for measure, *numbers in zip(*columns, strict=True)}


def curve_points(run: xr.Dataset) -> dict[str, dict[float, Interval]]:
    """For each measure with times, its interval at each."""
    curves = curves_in(run)
    return {label: dict(zip(curve.times, curve.points(), strict=True)) for label, curve in curves.items()}


def _distance(one: Interval, other: Interval, quantiles: Sequence[float]) -> float:
    if np.isclose(one.value, other.value, rtol=_ROUNDING, atol=0, equal_nan=True):
        return 0.0
    # Intervals need not be symmetric: what counts is the side that faces the other estimate.
    facing = [
        a.upper - a.value if a.value < b.value else a.value - a.lower for a, b in [(one, other), (other, one)]
    ]
    error = math.hypot(*(width / quantile for width, quantile in zip(facing, quantiles, strict=True)))
    if error == 0 or not math.isfinite(error):
        return math.inf if error == 0 else math.nan
    return abs(one.value - other.value) / error


class Gap(NamedTuple):
    """Two runs' intervals for a measure, and the standard errors between them: NaN if none can tell.

    Of two curves it is the point, at `time`, where they are farthest apart. The distance is then that of a single
    comparison which chance passes as often as it passes this one at any of their points (Sidak's bound).
    """

    distance: float
    one: Interval
    other: Interval
    time: float | None = None


def _widest_gap(points: Sequence[Gap]) -> Gap:
    widest = max(points, key=lambda gap: (_ROUNDING if math.isnan(gap.distance) else gap.distance, gap.time))
    if not 0 < widest.distance < _CERTAIN:
        return widest
    chance = -math.expm1(len(points) * math.log1p(-min(p_value(widest.distance), 1 - _ROUNDING)))
    return widest._replace(distance=max(float(-ndtri(chance / 2)), _ROUNDING))


def gaps(first: xr.Dataset, second: xr.Dataset) -> dict[str, Gap]:
    """For each measure of both runs. Curves are compared at the times that they share."""
    quantiles = [normal_quantile(settings_of(run)["stop.confidence"]) for run in (first, second)]
    found, others, curves, other_curves = {}, intervals(second), curve_points(first), curve_points(second)
    for measure, one in intervals(first).items():
        if (other := others.get(measure)) is None:
            continue
        own, theirs = curves.get(measure, {}), other_curves.get(measure, {})
        pairs = {time: (point, theirs[time]) for time, point in own.items() if time in theirs}
        points = [Gap(_distance(*pair, quantiles), *pair, time) for time, pair in pairs.items()]
        found[measure] = Gap(_distance(one, other, quantiles), one, other)
        if points and (
            max(own) != max(theirs) or not found[measure].distance > max(p.distance for p in points)
        ):
            found[measure] = _widest_gap(points)
    return found


def p_value(distance: float) -> float:
    return float(2 * ndtr(-distance))


def _leaves(prefix: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and value:
        for key, item in value.items():
            yield from _leaves(f"{prefix}.{key}", item)
    else:
        yield prefix, value


def changes(first: xr.Dataset, second: xr.Dataset) -> list[tuple[str, Any, Any]]:
    """Each setting, part of the net and fact about the code that differs, with its two values."""

    def facts(run: xr.Dataset) -> dict[str, Any]:
        found = settings_of(run)
        for name in ("net", "versions"):
            found |= _leaves(name, json.loads(run.attrs[name]))
        code = ("code", "git_commit", "git_dirty", "platform")
        return found | {key: str(run.attrs[key]) for key in code if key in run.attrs}

    one, other = facts(first), facts(second)
    return [(key, one.get(key), other.get(key)) for key in one | other if one.get(key) != other.get(key)]


def replay(run: xr.Dataset, runtime: Runtime) -> xr.Dataset:
    """The run made again from its own record. The store is not consulted."""
    config = json.loads(run.attrs["config"])
    try:
        if config["stop"]["max_seconds"] is not None:
            config["stop"]["max_seconds"] = _NEVER
            if "cut_at" in run.attrs:
                config["stop"]["max_rounds"] = json.loads(run.attrs["cut_at"])
            elif run.attrs.get("stopped_by") == "max_seconds":
                config["stop"]["max_rounds"] = int(run["rounds"])
        if config["estimator"]["name"] in _HAVE_ENGINES:  # the first release had only one
            config["estimator"].setdefault("engine", "event")
        if "replay" in run.attrs:
            config["stop"]["max_rounds"] = json.loads(run.attrs["config"])["stop"]["max_rounds"]
            config["estimator"]["replay"] = json.loads(run.attrs["replay"])
        prepared = prepare_for_net(Net.from_dict(json.loads(run.attrs["net"])), config)
    except (KeyError, TypeError, ValueError):
        raise SpnlabError("its config is damaged") from None
    return execute(prepared, runtime)


class Verification(NamedTuple):
    """`verdict` is "identical", "consistent" or "different". It is true unless the last."""

    run_id: str
    verdict: str
    detail: str = ""

    def __bool__(self) -> bool:
        return self.verdict != "different"


def _unequal(run: xr.Dataset, again: xr.Dataset) -> list[str]:
    names = [name for name in {**run.variables, **again.variables} if not str(name).endswith("seconds")]
    if run.attrs.get("code") != again.attrs["code"]:  # A later release may have more to say.
        names = [name for name in names if name in run.variables]
    return [
        str(name)
        for name in names
        # A note may name the budget that ended the run, which is another in the replay.
        if name != "note"
        and not (name in run and name in again and run.variables[name].equals(again.variables[name]))
    ]


def judge(run: xr.Dataset, again: xr.Dataset) -> Verification:
    """Whether a replay bears a run out: exactly, or within chance if code, versions or machine differ."""
    run_id, unequal = run.attrs["run_id"], _unequal(run, again)
    if not unequal:
        return Verification(run_id, "identical")
    moved = [key for key in _ENVIRONMENT if run.attrs.get(key) != again.attrs[key]]
    stored, fresh, apart = intervals(run), intervals(again), gaps(run, again)
    if stored.keys() != fresh.keys():
        return Verification(
            run_id, "different", f"it has the measures {list(stored)}, the replay {list(fresh)}"
        )
    unsure = {
        str(m) for result in (run, again) for m in result["measure"].values[~result["converged"].values]
    }
    for measure, (distance, old, new, time) in apart.items():
        malformed = old.lower > old.value or old.upper < old.value
        tolerated = distance <= REPLAY_ERRORS or (math.isnan(distance) and measure in unsure)
        if (malformed and old != new) or not (tolerated if moved else distance == 0):
            what = measure if time is None else f"{measure} at time {time:g}"
            return Verification(run_id, "different", f"{what} is {old.value!r}, in the replay {new.value!r}")
    if moved:
        farthest = max(
            (gap.distance for gap in apart.values() if not math.isnan(gap.distance)), default=math.nan
        )
        detail = f"other {' and '.join(moved)}; the estimates are within {farthest:.1f} standard errors"
        return Verification(run_id, "consistent", detail)
    # A solver's last digits may depend on the number of threads that its linear algebra uses.
    close = all(np.allclose(stored[name], fresh[name], 1e-12, 0, equal_nan=True) for name in stored)
    if close and {"estimate", "curve"} & {*unequal} and again.attrs.get("stopped_by") == "solved":
        return Verification(run_id, "consistent", "equal but for rounding")
    return Verification(run_id, "different", f"the replay has other values of {', '.join(unequal)}")


def verify(
    source: Source, workers: int | None = None, store: str | os.PathLike[str] | None = None
) -> Verification:
    """Run a result again from its own record, and compare the two.

    Args:
        source: What `collect` takes: results, files, folders or the starts of runs' ids.
        workers: The cores to use, which never change a result. By default, all.
        store: Where ids are looked up. No run is taken from it in place of running again.

    Returns:
        The worst verification of the runs. Its `verdict` is "identical", "consistent" or "different".
    """
    runtime = Runtime(worker_count(workers))
    found = [judge(run, replay(run, runtime)) for run in gather([source], Store.at(store))]
    return min(found, key=lambda one: ["different", "consistent", "identical"].index(one.verdict))
