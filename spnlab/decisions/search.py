"""The values of a few parameters at which a measure is least, or greatest.

A coarse grid finds the right valley. From its best point the search steps to better neighbours, at ever shorter
distances. Exact values are then polished by SciPy. Among simulated ones the best is too good on average, so the
leading candidates are run again with fresh seeds, and the winner once more.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize, minimize_scalar

from spnlab.answers.answer import Interval
from spnlab.answers.propagation import difference
from spnlab.decisions.axes import Axis, RealAxis, Span, axis_of
from spnlab.decisions.trials import Trials, Variant, is_solved
from spnlab.errors import SpnlabError, first_few, unknown
from spnlab.lab.verification import intervals
from spnlab.net.measures.measure import labels

MAX_PARAMETERS = 5
_GRID_POINTS = {1: 9, 2: 5, 3: 4, 4: 3, 5: 3}  # along each axis, by their number
_ALL_OF = 64  # candidates that are all tried, if there are no more
# The shortest step along a real axis, for exact values and for simulated ones.
_FINEST = {True: 1 / 32, False: 1 / 128}
_TOLERANCE = 1e-7  # of a real axis, at which SciPy ends
_MOST_POLISHING = 150  # runs for each real parameter
_FINALISTS = 8
_ROUNDING = 1e-12

Point = tuple[float, ...]
"""The values of the parameters."""


class _Candidate(NamedTuple):
    """`loss` is the measure, with the sign that makes less better."""

    loss: Interval
    run: xr.Dataset


class _Optimizer:
    def __init__(self, trials: Trials, axes: Mapping[str, Axis], label: str, measure: str, sign: int) -> None:
        self.trials, self.names, self.axes = trials, list(axes), list(axes.values())
        self.label, self.measure, self.sign = label, measure, sign
        self.candidates: dict[Point, _Candidate] = {}
        self.failures: dict[Point, SpnlabError] = {}

    @property
    def is_exact(self) -> bool:
        return all(is_solved(each.run, self.label) for each in self.candidates.values())

    @property
    def best(self) -> Point:
        return min(self.candidates, key=self.loss)

    def loss(self, point: Point) -> float:
        return self.candidates[point].loss.value if point in self.candidates else math.inf

    def trial(self, point: Point, is_seeded_anew: bool) -> Variant:
        values = dict(zip(self.names, point, strict=True))
        return Variant(values, [self.measure], self.trials.new_draw() if is_seeded_anew else 0)

    def record(self, point: Point, run: xr.Dataset | SpnlabError) -> None:
        if isinstance(run, SpnlabError):
            self.failures[point] = run
        elif math.isnan((own := intervals(run)[self.label]).value):
            self.failures[point] = SpnlabError(f'"{self.label}" has no value')
        else:
            loss = own if self.sign > 0 else Interval(-own.value, -own.upper, -own.lower)
            self.candidates[point] = _Candidate(loss, run)

    def try_out(self, points: Iterable[Point], again: bool = False) -> None:
        """Those that are new, or all of them `again`. Exact runs keep the seed, so that the store may have them."""
        tried = set() if again else {*self.candidates, *self.failures}
        new = [point for point in dict.fromkeys(points) if point not in tried]
        is_seeded_anew = self.trials.config["estimator"]["name"] not in ("exact", "moments")
        runs = self.trials.run([self.trial(point, is_seeded_anew) for point in new])
        for point, run in zip(new, runs, strict=True):
            self.record(point, run)

    def is_tied(self, point: Point, winner: Point) -> bool:
        """Whether it cannot be told to be worse."""
        one, other = self.candidates[point].loss, self.candidates[winner].loss
        return one.value == other.value or difference(one, other, self.is_exact).lower <= _ROUNDING * abs(
            other.value
        )

    def grid(self) -> list[float]:
        """Try it, and return its spacing along each axis."""
        count = _GRID_POINTS[len(self.axes)]
        if math.prod(axis.size for axis in self.axes) <= _ALL_OF:
            count = _ALL_OF
        shares = [np.linspace(0, 1, int(min(count, axis.size))) for axis in self.axes]
        self.try_out(
            itertools.product(*(map(axis.at, own) for axis, own in zip(self.axes, shares, strict=True)))
        )
        if not self.candidates:
            raise next(iter(self.failures.values()))
        return [1 / max(len(own) - 1, 1) for own in shares]

    def neighbours(self, point: Point, steps: Sequence[float]) -> list[Point]:
        ranges = [axis.around(value, step) for axis, value, step in zip(self.axes, point, steps, strict=True)]
        points = list(itertools.product(*ranges))
        most_changes = 2 if len(self.axes) <= 3 else 1
        return [
            each for each in points if sum(a != b for a, b in zip(each, point, strict=True)) <= most_changes
        ]

    def descend(self, steps: Sequence[float]) -> None:
        while True:
            best = self.best
            self.try_out(around := self.neighbours(best, steps))
            if self.best != best:
                continue
            is_flat = all(self.is_tied(each, best) for each in around if each in self.candidates)
            finest = [axis.finest(_FINEST[self.is_exact]) for axis in self.axes]
            if (is_flat and not self.is_exact) or all(a <= b for a, b in zip(steps, finest, strict=True)):
                return
            steps = [max(step / 2, least) for step, least in zip(steps, finest, strict=True)]

    def polish(self, start: Point) -> None:
        """Vary the real parameters, and keep the others."""
        real = {index: axis for index, axis in enumerate(self.axes) if isinstance(axis, RealAxis)}
        shares, reach = np.array([axis.share(start[k]) for k, axis in real.items()]), 2 * _FINEST[True]

        def loss(at: Sequence[float]) -> float:
            values = {k: self.axes[k].at(share) for k, share in zip(real, at, strict=True)}
            self.try_out([point := tuple(values.get(k, value) for k, value in enumerate(start))])
            return min(self.loss(point), np.finfo(float).max ** 0.5)

        if len(self.axes) == len(real) == 1:
            bounds = max(shares[0] - reach, 0), min(shares[0] + reach, 1)
            minimize_scalar(lambda share: loss([share]), bounds=bounds, options={"xatol": _TOLERANCE})
        elif real:
            simplex = [shares, *(shares + np.diag(np.where(shares > 0.5, -reach, reach)))]
            options = {"initial_simplex": simplex, "xatol": 10 * _TOLERANCE, "fatol": math.inf}
            options["maxfev"] = _MOST_POLISHING * len(real)
            minimize(loss, shares, method="Nelder-Mead", bounds=[(0, 1)] * len(real), options=options)

    def polish_around_the_best(self) -> None:
        """Each choice of the whole parameters has best real values of its own."""
        polished: set[Point] = set()
        steps = [axis.finest(0.0) for axis in self.axes]
        while True:
            starts = {self._whole_part(each): each for each in self.neighbours(self.best, steps)}
            if starts.keys() <= polished:
                return
            for key in [key for key in starts if key not in polished]:
                self.polish(starts[key])
                polished.add(key)

    def _whole_part(self, point: Point) -> Point:
        return tuple(value for axis, value in zip(self.axes, point, strict=True) if axis.size < math.inf)

    def final_round(self) -> Point:
        """The best of the leading candidates, by two runs of each."""
        first = {point: self.loss(point) for point in self.candidates if self.is_tied(point, self.best)}
        finalists = sorted(first, key=first.__getitem__)[:_FINALISTS]
        if len(finalists) > 1:
            self.try_out(finalists, again=True)
        return min(finalists, key=lambda point: first[point] + self.loss(point))

    def without_noise_at_bounds(self) -> Point:
        """Polishing ends a hair's breadth from a bound, where rounding may make that look better than the bound."""
        best = self.best
        moved = tuple(
            axis.snapped(value, 100 * _TOLERANCE) for axis, value in zip(self.axes, best, strict=True)
        )
        self.try_out([moved])
        return moved if moved in self.candidates and self.is_tied(moved, best) else best


def _variables(search: _Optimizer, winner: Point) -> xr.Dataset:
    points = sorted(search.candidates, key=lambda point: (point != winner, search.loss(point)))
    found = np.array([intervals(search.candidates[point].run)[search.label] for point in points])
    return xr.Dataset(
        {
            "best": ("parameter", np.array(winner, float)),
            "on_bound": (
                "parameter",
                [axis.is_bound(x) for axis, x in zip(search.axes, winner, strict=True)],
            ),
            "tried": (("candidate", "parameter"), np.array(points, float)),
            "objective": ("candidate", found[:, 0]),
            "objective_lower": ("candidate", found[:, 1]),
            "objective_upper": ("candidate", found[:, 2]),
            "tied": ("candidate", [search.is_tied(point, winner) for point in points]),
        },
        {"parameter": np.array(search.names, object)},
    )


def _warnings(search: _Optimizer, winner: Point) -> list[str]:
    def described(point: Point) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in zip(search.names, point, strict=True))

    found = [
        f"the best {name} lies on a bound, so a value beyond {value:g} may be better"
        for name, axis, value in zip(search.names, search.axes, winner, strict=True)
        if axis.is_bound(value)
    ]
    if search.failures:
        point, error = next(iter(search.failures.items()))
        found.append(f"{len(search.failures)} candidates failed, such as {described(point)}: {error}")
    unsure = [
        point
        for point, each in search.candidates.items()
        if not each.run["converged"].sel(measure=search.label)
    ]
    if unsure:
        found.append(
            f"these candidates have not converged: {first_few((f'({described(each)})' for each in unsure), 4)}"
        )
    return found


def find_optimum(
    trials: Trials, spans: Mapping[str, Span], least: str | None, greatest: str | None
) -> xr.Dataset:
    """The run of the best values within `spans`, with the candidates that were tried."""
    if (least is None) == (greatest is None):
        raise SpnlabError("name one measure, by minimize=MEASURE or by maximize=MEASURE")
    if not 1 <= len(spans) <= MAX_PARAMETERS:
        raise SpnlabError(
            f"give the ranges of 1 to {MAX_PARAMETERS} parameters, such as 'model.params.x=interval(20,2000)'"
        )
    axes, label = {name: axis_of(trials, name, span) for name, span in spans.items()}, str(least or greatest)
    net = trials.prepared(Variant({name: axis.at(0.5) for name, axis in axes.items()}, measures=[])).net
    owners = {own: name for name, measure in net.measures.items() for own in labels(name, measure)}
    if label not in owners:
        raise SpnlabError(unknown("measure", label, owners))

    search = _Optimizer(trials, axes, label, owners[label], 1 if least else -1)
    search.descend(search.grid())
    is_exact = search.is_exact
    if is_exact:
        search.polish_around_the_best()
    winner = search.without_noise_at_bounds() if is_exact else search.final_round()
    asked = trials.config["measure"] or []
    measures = list(dict.fromkeys([owners[label], *([asked] if isinstance(asked, str) else asked)]))
    run = trials.run_one(search.trial(winner, is_seeded_anew=not is_exact)._replace(measures=measures))
    search.record(winner, run)
    goal = "minimize" if least else "maximize"
    return trials.result(
        run, _variables(search, winner), _warnings(search, winner), kind=goal, objective=label
    )
