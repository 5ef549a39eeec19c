"""The derivative of each measure by each parameter, from central differences whose step is halved as needed.

Exact values are extrapolated to a step of 0 (Richardson). Simulated ones take long steps, in logarithms where they can,
since many measures are nearly powers of a rate. Noise cannot tell a curve from a kink, so those steps shrink, and the
runs get finer, until the slopes on both sides agree. Either way the interval holds the error of the step too.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from spnlab.answers.answer import NO_VALUE, Interval
from spnlab.answers.propagation import weighted_sum
from spnlab.decisions.parameters import Obstacle, items_of, parameters_of, scale_of
from spnlab.decisions.trials import Trials, Variant, is_solved
from spnlab.errors import NotApplicable, SpnlabError, unknown
from spnlab.lab.verification import intervals

_FIRST_STEP = {True: 0.02, False: 0.2}  # of a parameter's scale, for exact values and for simulated ones
_MOST_STEPS = {True: 10, False: 7}
_FINE = 1e-8  # the relative error that an exact derivative aims at
_FINE_ENOUGH = 1e-3  # the one at which it counts as converged
_ROUNDING = 1e-14
_BY_CHANCE = 1.5  # half-widths by which two slopes may differ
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


def _simulated_slope(centre: Interval, pairs: Sequence[_Pair], value: float, tolerance: float) -> _Slope:
    """From the centre and two steps. It is final if the five runs lie on a line, but for chance.

    If they do not, the interval holds the slopes on both sides, and must be within `tolerance` to have converged.
    """
    outer, inner = pairs
    runs = [outer.below, inner.below, centre, inner.above, outer.above]
    offsets = np.array([-outer.step, -inner.step, 0, inner.step, outer.step])
    if in_logs := min(own.lower for own in runs) > 0:
        runs = [Interval(*map(math.log, own)) for own in runs]
        offsets = value * np.log1p(offsets / value) if value else offsets

    def through(*chosen: int) -> NDArray[np.float64]:
        """The runs' weights in the slope at 0 of the polynomial through some of them."""
        weights, powers = np.zeros(5), np.vander(offsets[list(chosen)] / inner.step, increasing=True)
        weights[list(chosen)] = np.linalg.inv(powers)[1] / inner.step
        return weights

    def summed(weights: NDArray[np.float64]) -> Interval:
        return weighted_sum(
            [(weight, own) for weight, own in zip(weights.tolist(), runs, strict=True) if weight]
        )

    slope, bias = summed(through(0, 1, 3, 4)), summed(through(0, 1, 3, 4) - through(1, 3))
    # The slope on the right less that on the left: over the inner steps, over the outer ones, and between the two.
    bends = [summed(through(4 - b, 4 - a) - through(a, b)) for a, b in [(1, 2), (0, 2), (0, 1)]]
    is_straight = all(abs(each.value) <= _BY_CHANCE * _half_width(each) < math.inf for each in [bias, *bends])
    is_sound = outer.converged and inner.converged
    slope = _widened(slope, abs(bias.value) / 2)
    if is_straight and is_sound:
        # A kink that hides in the noise moves the slope by at most half of either outer bend.
        slope = _widened(slope, abs(min(bends[1:], key=_half_width).value) / 2)
    else:
        sides = [summed(through(*side)) for side in [(0, 1, 2), (2, 3, 4)]]
        held = [slope, *(_widened(side, (_BY_CHANCE - 1) * _half_width(side)) for side in sides)]
        slope = Interval(slope.value, min(each.lower for each in held), max(each.upper for each in held))
    slope = _product(slope, centre) if in_logs else slope
    return _Slope(
        slope, is_sound and is_straight, is_sound and (is_straight or _half_width(slope) <= tolerance)
    )


def _product(one: Interval, other: Interval) -> Interval:
    """Of independent estimates, to first order."""
    value, lower, upper = weighted_sum([(other.value, one), (one.value, other)])
    return Interval(value / 2, lower - value / 2, upper - value / 2)


@dataclass
class _Differences:
    """Those of one parameter, for labels that are all exact or all simulated.

    The runs' precision is `fineness` times finer than that of the `first`, and each may use `budget` firings.
    """

    name: str
    value: float
    scale: float
    labels: Sequence[str]
    is_exact: bool
    first: xr.Dataset
    precision: float
    budget: float
    runs: dict[float, xr.Dataset | SpnlabError] = field(default_factory=dict)  # by offset from the value
    slopes: dict[str, _Slope] = field(default_factory=dict)
    halvings: int = 0
    fineness: int = 1
    may_refine: bool = True
    is_done: bool = False
    failure: str = ""

    def __post_init__(self) -> None:
        self.runs[0] = self.first

    @property
    def steps(self) -> list[float]:
        """Those of the next slope, from the longest."""
        longest = _FIRST_STEP[self.is_exact] * self.scale / 2**self.halvings
        return [longest / 2**k for k in range(3 if self.is_exact else 2)]

    @property
    def offsets(self) -> list[float]:
        return [0, *(sign * step for step in self.steps for sign in (-1, 1))]

    @property
    def open_labels(self) -> list[str]:
        return [label for label in self.labels if label not in self.slopes or not self.slopes[label].is_final]

    def advance(self) -> None:
        """Take the slopes from the runs at `offsets`, and halve the steps."""
        found = {offset: self.runs[offset] for offset in self.offsets}
        runs = {offset: run for offset, run in found.items() if isinstance(run, xr.Dataset)}
        self.failure = next((str(run) for run in found.values() if isinstance(run, SpnlabError)), "")
        is_sound = all(_has_converged(list(runs.values()), label) for label in self.open_labels)
        if self.fineness > 1 and self.may_refine and not is_sound:  # The finer runs cost more than foreseen.
            self.fineness, self.may_refine, self.runs = self.fineness // 2, False, {}
            return
        if not self.failure:
            self.slopes |= {label: self._slope(label, runs) for label in self.open_labels}
        self.halvings += 1
        self.is_done = not self.open_labels or self.halvings + len(self.steps) > _MOST_STEPS[self.is_exact]
        if not (self.is_done or self.is_exact or self.failure):
            self._refine(list(runs.values()))

    def _size(self, label: str) -> float:
        """The slope of an elasticity of 1."""
        return abs(intervals(self.first)[label].value) / self.scale

    def _slope(self, label: str, runs: Mapping[float, xr.Dataset]) -> _Slope:
        found = {offset: intervals(run)[label] for offset, run in runs.items()}
        if not math.isfinite(found[0].value):
            return _Slope(NO_VALUE, True, False)
        pairs = [
            _Pair(step, found[-step], found[step], _has_converged([runs[-step], runs[step]], label))
            for step in self.steps
        ]
        with np.errstate(invalid="ignore"):
            if self.is_exact:
                return _exact_slope(found[0], pairs, self._size(label))
            return _simulated_slope(found[0], pairs, self.value, self.precision * self._size(label))

    def _refine(self, runs: Sequence[xr.Dataset]) -> None:
        """Make up for the shorter steps by finer runs, so that a kink does not vanish in the noise.

        The `shortfall` is how much noisier the slope gets than an elasticity of 1 was at first. Twice as fine takes
        four times the firings.
        """
        bent = [label for label in self.open_labels if _has_converged(runs, label) and self._size(label)]
        # The last halving goes without, so that a strong curve vanishes in the noise as a clear kink does not.
        if not bent or self.halvings + len(self.steps) == _MOST_STEPS[False]:
            return
        elasticity = min(abs(self.slopes[label].interval.value) / self._size(label) for label in bent)
        shortfall = 2**self.halvings / self.fineness / max(1, elasticity)
        is_affordable = self.precision > 0 and 4 * max(int(run["events"]) for run in runs) <= self.budget
        if shortfall > 1 / 2 and is_affordable and self.may_refine:
            self.fineness, self.runs = 2 * self.fineness, {}
        elif shortfall > 3:
            self.is_done = True


def _has_converged(runs: Sequence[xr.Dataset], label: str) -> bool:
    return all(run["converged"].sel(measure=label) for run in runs)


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
    known, lists = parameters_of(first), items_of(first)
    wrt = [item for name in wrt or () for item in lists.get(name) or [name]]
    if unknowns := [name for name in wrt if name not in known]:
        raise SpnlabError(unknown("parameter", unknowns[0], known))
    found = {name: scale_of(trials, name) for name in wrt or known}
    left_out = {name: each.value for name, each in found.items() if isinstance(each, Obstacle)}
    scales = {name: each for name, each in found.items() if not isinstance(each, Obstacle)}
    if not (values := {name: known[name] for name in scales}):
        reasons = "; ".join(f'"{name}": {why}' for name, why in left_out.items())
        raise NotApplicable(f"no parameter has a derivative: {reasons or 'the net has none in `params`'}")

    run = trials.run_one(Variant({}))
    centres, stop, series = intervals(run), first.config["stop"], []
    budget = min(stop["max_events"] or math.inf, max(_MOST_GROWTH * int(run["events"]), _LEAST_BUDGET))
    for is_exact in (True, False):
        if own := [label for label in centres if is_solved(run, label) == is_exact]:
            series += [
                _Differences(name, value, scales[name], own, is_exact, run, stop["precision"], budget)
                for name, value in values.items()
                if scales[name] < math.inf
            ]

    def trial_of(each: _Differences, offset: float) -> Variant:
        labels = each.labels if each.is_exact else each.open_labels
        measures = list(dict.fromkeys(first.net.formulas.owner[label] for label in labels))
        trial = Variant({each.name: float(f"{each.value + offset:.15g}")}, measures)
        if each.is_exact:
            return trial
        finer = {"precision": each.precision / each.fineness, "max_events": int(budget)}
        return trial._replace(draw=trials.new_draw(), stop=finer if each.precision else None)

    while unfinished := [each for each in series if not each.is_done]:
        wanted = [(each, offset) for each in unfinished for offset in each.offsets if offset not in each.runs]
        for (each, offset), result in zip(
            wanted, trials.run([trial_of(*own) for own in wanted]), strict=True
        ):
            each.runs[offset] = result
        for each in unfinished:
            each.advance()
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
