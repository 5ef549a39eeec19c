"""The derivative of each measure by each parameter, from central differences whose step is halved as needed.

Exact values are extrapolated to a step of 0 (Richardson). Simulated ones take long steps, in logarithms where they can,
since many measures are nearly powers of a rate. Either way the interval holds the error of the step too.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from spnlab.answers.answer import NO_VALUE, Interval
from spnlab.answers.propagation import weighted_sum
from spnlab.decisions.parameters import Obstacle, parameters_of, scale_of
from spnlab.decisions.trials import Trials, Variant, is_solved
from spnlab.errors import NotApplicable, SpnlabError, unknown
from spnlab.lab.verification import intervals

_FIRST_STEP = {True: 0.02, False: 0.2}  # of a parameter's scale, for exact values and for simulated ones
_MOST_STEPS = {True: 10, False: 6}
_FINE = 1e-8  # the relative error that an exact derivative aims at
_FINE_ENOUGH = 1e-3  # the one at which it counts as converged
_ROUNDING = 1e-14
_BY_CHANCE = 1.5  # half-widths by which the slopes over two steps may differ
_MOST_GROWTH, _LEAST_BUDGET = 30, 10**8  # of a run's firings: a step may take a queue past its capacity


class _Pair(NamedTuple):
    """One label at a `step` below the parameter's value and above it."""

    step: float
    below: Interval
    above: Interval
    converged: bool


class _Slope(NamedTuple):
    """`is_final` if a shorter step would not help."""

    interval: Interval
    is_final: bool
    converged: bool


def _half_width(interval: Interval) -> float:
    return (interval.upper - interval.lower) / 2


def _widened(interval: Interval, by: float) -> Interval:
    return Interval(interval.value, interval.lower - by, interval.upper + by)


def _at_zero(values: Sequence[float], orders: Sequence[int]) -> tuple[float, float]:
    """The limit of values at halved steps, whose errors have those powers of the step; and the last correction."""
    row, correction = np.array(values), math.inf
    for order in orders:
        corrections = np.diff(row) / (2**order - 1)
        row, correction = row[1:] + corrections, abs(corrections[-1])
    return float(row[-1]), correction


def _exact_slope(centre: Interval, pairs: Sequence[_Pair], size: float) -> _Slope:
    """`size` is the slope of an elasticity of 1. At a kink, the interval holds the slopes on both sides."""
    if len(pairs) < 3:
        return _Slope(NO_VALUE, False, False)
    pairs = pairs[-3:]
    slopes = [(each.above.value - each.below.value) / (2 * each.step) for each in pairs]
    bends = [(each.above.value - 2 * centre.value + each.below.value) / each.step for each in pairs]
    (slope, correction), (kink, _) = _at_zero(slopes, [2, 4]), _at_zero(bends, [1, 3])
    noise = max(_half_width(own) + _ROUNDING * abs(own.value) for each in pairs for own in each[1:3])
    noise *= 2 / pairs[-1].step
    error = correction + abs(kink) / 2
    is_final = error <= max(_FINE * abs(slope), 4 * noise)
    converged = error + noise <= _FINE_ENOUGH * max(abs(slope), size) and all(
        each.converged for each in pairs
    )
    return _Slope(_widened(Interval(slope, slope, slope), error + noise), is_final, converged)


def _simulated_slope(centre: Interval, pairs: Sequence[_Pair], value: float) -> _Slope:
    """From the last two steps. The difference of their slopes is taken out, and is also added to the interval."""
    if len(pairs) < 2:
        return _Slope(NO_VALUE, False, False)
    ends = [own for each in pairs[-2:] for own in (each.below, each.above)]
    offsets = np.array([sign * each.step for each in pairs[-2:] for sign in (-1, 1)])
    in_logs = min(own.lower for own in [centre, *ends]) > 0
    if in_logs:
        ends = [Interval(*map(math.log, own)) for own in ends]
        offsets = value * np.log1p(offsets / value) if value else offsets
    # The slope at 0 of the cubic through all four, and that of the line through the inner two.
    by_cubic = np.linalg.inv(np.vander(offsets / offsets[-1], increasing=True))[1] / offsets[-1]
    by_line = np.array([0, 0, -1, 1]) / (offsets[3] - offsets[2])
    slope, bias = (
        weighted_sum(list(zip(weights.tolist(), ends, strict=True)))
        for weights in (by_cubic, by_cubic - by_line)
    )
    converged = all(each.converged for each in pairs[-2:]) and abs(bias.value) <= _BY_CHANCE * _half_width(
        bias
    )
    slope = _widened(slope, abs(bias.value) / 2)
    return _Slope(_product(slope, centre) if in_logs else slope, converged, converged)


def _product(one: Interval, other: Interval) -> Interval:
    """Of independent estimates, to first order."""
    value, lower, upper = weighted_sum([(other.value, one), (one.value, other)])
    return Interval(value / 2, lower - value / 2, upper - value / 2)


@dataclass
class _Differences:
    """Those of one parameter, for labels that are all exact or all simulated."""

    name: str
    value: float
    scale: float
    centres: Mapping[str, Interval]
    is_exact: bool
    pairs: dict[str, list[_Pair]] = field(default_factory=dict)
    slopes: dict[str, _Slope] = field(default_factory=dict)
    steps: int = 0
    failure: str = ""

    @property
    def step(self) -> float:
        return _FIRST_STEP[self.is_exact] * self.scale / 2**self.steps

    @property
    def is_done(self) -> bool:
        is_final = self.slopes and all(each.is_final for each in self.slopes.values())
        return bool(is_final) or self.steps >= _MOST_STEPS[self.is_exact]

    def add(self, below: xr.Dataset | SpnlabError, above: xr.Dataset | SpnlabError) -> None:
        step, self.steps = self.step, self.steps + 1
        if isinstance(below, SpnlabError) or isinstance(above, SpnlabError):
            self.pairs, self.failure = {}, str(below if isinstance(below, SpnlabError) else above)
            return
        lower, higher = intervals(below), intervals(above)
        are_converged = dict(zip(lower, below["converged"].values & above["converged"].values, strict=True))
        for label, centre in self.centres.items():
            pairs = self.pairs.setdefault(label, [])
            pairs.append(_Pair(step, lower[label], higher[label], are_converged[label]))
            if not math.isfinite(centre.value):
                self.slopes[label] = _Slope(NO_VALUE, True, False)
            elif label not in self.slopes or not self.slopes[label].is_final:
                self.slopes[label] = self._slope(centre, pairs)

    def _slope(self, centre: Interval, pairs: Sequence[_Pair]) -> _Slope:
        with np.errstate(invalid="ignore"):
            if self.is_exact:
                return _exact_slope(centre, pairs, abs(centre.value) / self.scale)
            return _simulated_slope(centre, pairs, self.value)


def _elasticity(slope: Interval, value: float, centre: Interval) -> Interval:
    if centre.value == 0:
        return NO_VALUE
    ends = sorted(end * value / centre.value for end in slope[1:])
    return Interval(slope.value * value / centre.value, *ends)


def _variables(
    slopes: Mapping[tuple[str, str], _Slope], centres: Mapping[str, Interval], values: Mapping[str, float]
) -> xr.Dataset:
    """The parameters stand by the size of their elasticity for the first measure."""
    table = [
        [slopes.get((label, name), _Slope(NO_VALUE, True, False)) for name in values] for label in centres
    ]
    derivatives = [[slope.interval for slope in row] for row in table]
    elasticities = [
        [_elasticity(slope, value, centre) for slope, value in zip(row, values.values(), strict=True)]
        for row, centre in zip(derivatives, centres.values(), strict=True)
    ]
    dims = ("measure", "parameter")
    found = xr.Dataset(
        coords={"measure": np.array(list(centres), object), "parameter": np.array(list(values), object)}
    )
    for name, numbers in (("derivative", derivatives), ("elasticity", elasticities)):
        for column, suffix in enumerate(("", "_lower", "_upper")):
            found[name + suffix] = dims, np.array(numbers)[..., column]
    found["derivative_converged"] = (
        dims,
        np.array([[slope.converged for slope in row] for row in table], bool),
    )
    found["value"] = "parameter", np.array(list(values.values()), float)
    return found.isel(parameter=np.argsort(-np.abs(found["elasticity"].values[0]), kind="stable"))


def find_derivatives(trials: Trials, wrt: Sequence[str] | None) -> xr.Dataset:
    """The first run, with the derivatives of its measures by the parameters `wrt`: by default, all."""
    first = trials.prepared(Variant({}))
    known = parameters_of(first)
    if unknowns := [name for name in wrt or () if name not in known]:
        raise SpnlabError(unknown("parameter", unknowns[0], known))
    found = {name: scale_of(trials, name) for name in wrt or known}
    left_out = {name: each.value for name, each in found.items() if isinstance(each, Obstacle)}
    scales = {name: each for name, each in found.items() if not isinstance(each, Obstacle)}
    if not (values := {name: known[name] for name in scales}):
        reasons = "; ".join(f'"{name}": {why}' for name, why in left_out.items())
        raise NotApplicable(f"no parameter has a derivative: {reasons or 'the net has none in `params`'}")

    run = trials.run_one(Variant({}))
    centres, series = intervals(run), []
    for is_exact in (True, False):
        if own := {label: centre for label, centre in centres.items() if is_solved(run, label) == is_exact}:
            used = [name for name in values if scales[name] < math.inf]
            series += [_Differences(name, values[name], scales[name], own, is_exact) for name in used]
    budget = min(
        first.config["stop"]["max_events"] or math.inf, max(_MOST_GROWTH * int(run["events"]), _LEAST_BUDGET)
    )

    def trial_of(each: _Differences, sign: int) -> Variant:
        measures = list(dict.fromkeys(first.net.formulas.owner[label] for label in each.centres))
        trial = Variant({each.name: float(f"{each.value + sign * each.step:.15g}")}, measures)
        if each.is_exact:
            return trial
        return trial._replace(
            draw=trials.new_draw(), max_events=int(budget) if first.config["stop"]["precision"] else None
        )

    while unfinished := [each for each in series if not each.is_done]:
        results = trials.run([trial_of(each, sign) for each in unfinished for sign in (-1, 1)])
        for each, below, above in zip(unfinished, results[::2], results[1::2], strict=True):
            each.add(below, above)
    flat = _Slope(Interval(0.0, 0.0, 0.0), True, True)
    slopes = {(label, name): flat for label in centres for name in values if scales[name] == math.inf}
    slopes |= {(label, each.name): slope for each in series for label, slope in each.slopes.items()}
    warnings = [
        f'the derivatives by "{each.name}" have not converged: '
        + (each.failure or "the runs have not, or a measure bends too sharply there")
        for each in series
        if not (each.slopes and all(slope.converged for slope in each.slopes.values()))
    ]
    return trials.result(
        run, _variables(slopes, centres, values), warnings, kind="sensitivity", left_out=left_out
    )
