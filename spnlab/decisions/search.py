"""The values of a few parameters at which a measure is least, or greatest.

A coarse grid finds the right valley. From its best point the search steps to better neighbours, at ever shorter
distances. A simplex then follows a slanted limit, and polishes exact values. Among simulated ones the best is too good
on average, so the leading candidates are run again with fresh seeds, and the winner once more.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
import xarray as xr

from spnlab.answers.answer import Interval
from spnlab.answers.propagation import difference
from spnlab.decisions.axes import Axis, ListedAxis, RealAxis, Span, axis_of
from spnlab.decisions.minimizers import Loss, brent, nelder_mead
from spnlab.decisions.trials import Trials, Variant, is_solved
from spnlab.errors import SpnlabError, first_few, unknown
from spnlab.lab.verification import intervals
from spnlab.net.measures.measure import labels

MAX_PARAMETERS = 5
_GRID_POINTS = {1: 9, 2: 5, 3: 4, 4: 3, 5: 3}  # along each axis, by their number
_ALL_OF = 64  # candidates that are all tried, if there are no more
# The shortest step along a real axis, for exact values and for simulated ones.
_FINEST = {True: 1 / 32, False: 1 / 256}
_TOLERANCE = 1e-7  # of a real axis, at which polishing ends
# The size of each simplex in turn, and that at which it ends. One that gets further starts the series anew.
_SIMPLEXES = {True: [(0.15, 1e-3), (0.04, 4e-4), (0.01, 1e-6)], False: [(0.15, 0.01), (0.04, 0.004)]}
_FURTHER = 2e-3  # of an axis
_MOST_SIMPLEXES = 20
_FINALISTS = 8
_ROUNDING = 1e-12

Point = tuple[float, ...]
"""The values of the parameters."""


class _Outcome(NamedTuple):
    """Of one run. `loss` is the measure, with the sign that makes less better."""

    loss: Interval
    converged: bool
    is_exact: bool

    @property
    def cautious_loss(self) -> float:
        """A run that has not converged, such as one that cannot tell the side of a limit, counts at its worst."""
        if self.converged:
            return self.loss.value
        return math.inf if math.isnan(self.loss.upper) else self.loss.upper

    def is_refuted_by(self, later: "_Outcome") -> bool:
        """Whether the later run is worse than this one's interval by all of its width, which is beyond chance."""
        value, lower, upper = self.loss
        return later.cautious_loss > upper + (upper - lower) + _ROUNDING * abs(value)


class _Optimizer:
    def __init__(self, trials: Trials, axes: Mapping[str, Axis], label: str, measure: str, sign: int) -> None:
        self.trials, self.names, self.axes = trials, list(axes), list(axes.values())
        self.label, self.measure, self.sign = label, measure, sign
        self.candidates: dict[Point, list[_Outcome]] = {}  # the runs of each since the last that was refuted
        self.failures: dict[Point, SpnlabError] = {}

    @property
    def is_exact(self) -> bool:
        return all(outcomes[-1].is_exact for outcomes in self.candidates.values())

    @property
    def best(self) -> Point:
        if not self.candidates:
            raise next(iter(self.failures.values()))
        return min(self.candidates, key=self.rank)

    def loss(self, point: Point) -> float:
        if not (outcomes := self.candidates.get(point)):
            return math.inf
        pooled = fmean if all(each.converged for each in outcomes) else max
        return pooled([each.cautious_loss for each in outcomes])

    def rank(self, point: Point) -> tuple[float, float]:
        """The key that sorts the best first. Of equal losses, such as infinite ones, the latest estimate decides."""
        if point not in self.candidates:
            return math.inf, math.inf
        latest = self.candidates[point][-1]
        return self.loss(point), latest.loss.value

    def trial(self, point: Point, is_seeded_anew: bool) -> Variant:
        values = dict(zip(self.names, point, strict=True))
        return Variant(values, [self.measure], self.trials.new_draw() if is_seeded_anew else 0)

    def record(self, point: Point, run: xr.Dataset | SpnlabError) -> None:
        earlier = self.candidates.pop(point, [])
        if isinstance(run, SpnlabError):
            self.failures[point] = run
        elif math.isnan((own := intervals(run)[self.label]).value):
            self.failures[point] = SpnlabError(f'"{self.label}" has no value')
        else:
            loss = own if self.sign > 0 else Interval(-own.value, -own.upper, -own.lower)
            new = _Outcome(loss, bool(run["converged"].sel(measure=self.label)), is_solved(run, self.label))
            is_refuted = earlier and all(each.is_refuted_by(new) for each in earlier)
            self.candidates[point] = [new] if is_refuted else [*earlier, new]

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
        if point not in self.candidates:
            return False
        one, other = self.candidates[point][-1], self.candidates[winner][-1]
        gap = difference(one.loss, other.loss, one.is_exact and other.is_exact)
        return one.loss.value == other.loss.value or gap.lower <= _ROUNDING * abs(other.loss.value)

    def is_rival(self, point: Point, winner: Point) -> bool:
        """Whether it is tied, and not merely because it has not converged."""
        if not self.is_tied(point, winner):
            return False
        one, other = self.candidates[point][-1], self.candidates[winner][-1]
        return one.converged or not other.is_refuted_by(one)

    def neighbours(self, axes: Sequence[Axis], point: Point, steps: Sequence[float]) -> list[Point]:
        ranges = [axis.around(value, step) for axis, value, step in zip(axes, point, steps, strict=True)]
        points = list(itertools.product(*ranges))
        most_changes = 2 if len(axes) <= 3 else 1
        return [
            each for each in points if sum(a != b for a, b in zip(each, point, strict=True)) <= most_changes
        ]

    def descend(self, axes: Sequence[Axis], best: Point, steps: Sequence[float]) -> tuple[Point, bool]:
        """Where the steps end, and whether that is because the noise of simulation hides all slopes there."""
        while True:
            self.try_out(around := self.neighbours(axes, best, steps))
            before, best = best, min(around, key=self.rank)
            if best != before:
                continue
            rivals = [self.is_rival(each, best) for each in around] if best in self.candidates else [False]
            is_flat = all(rivals) and not self.is_exact
            finest = [axis.finest(_FINEST[self.is_exact]) for axis in axes]
            if is_flat or all(a <= b for a, b in zip(steps, finest, strict=True)):
                return best, is_flat
            steps = [max(step / 2, least) for step, least in zip(steps, finest, strict=True)]

    def explore(self, axes: Sequence[Axis], starts: Sequence[Point] = ()) -> tuple[Point, bool]:
        """Descend from the best of a grid and some other `starts`."""
        count = _ALL_OF
        if math.prod(axis.size for axis in axes) > _ALL_OF:
            count = _GRID_POINTS[sum(axis.size > 1 for axis in axes)]
        shares = [np.linspace(0, 1, int(min(count, axis.size))) for axis in axes]
        grid = itertools.product(*(map(axis.at, own) for axis, own in zip(axes, shares, strict=True)))
        self.try_out(points := [*grid, *starts])
        if (best := min(points, key=self.rank)) not in self.candidates:
            return best, True
        return self.descend(axes, best, [1 / max(len(own) - 1, 1) for own in shares])

    def loss_over(self, axes: Sequence[Axis], visited: list[Point], lattice: float = 0) -> Loss:
        """As a function of the shares of those axes that have several values."""

        def loss(shares: Sequence[float]) -> float:
            rounded = (round(share / lattice) * lattice if lattice else share for share in shares)
            point = tuple(axis.at(next(rounded) if axis.size > 1 else 0) for axis in axes)
            self.try_out([point])
            visited.append(point)
            return self.loss(point)

        return loss

    def follow(self, axes: Sequence[Axis], best: Point) -> None:
        """Search in every direction. A simplex may stall at a limit, so it is restarted (O'Neill 1971)."""
        visited, is_exact, stalls = [best], self.is_exact, 0
        loss = self.loss_over(axes, visited, 0 if is_exact else _FINEST[False])
        turns = np.random.default_rng(0)
        for _ in range(_MOST_SIMPLEXES):
            nelder_mead(loss, _shares(axes, best), *_SIMPLEXES[is_exact][stalls], turns)
            before, best = best, min(visited, key=self.rank)
            is_further = math.dist(_shares(axes, before), _shares(axes, best)) > _FURTHER
            stalls = 0 if is_further and not self.is_rival(before, best) else stalls + 1
            if stalls == len(_SIMPLEXES[is_exact]):
                return

    def polish(self, start: Point) -> None:
        """Vary the real parameters, and keep the others."""
        axes = [
            axis if isinstance(axis, RealAxis) else ListedAxis([value])
            for axis, value in zip(self.axes, start, strict=True)
        ]
        best, _ = self.explore(axes, [start])
        if best not in self.candidates:
            return
        if len(shares := _shares(axes, best)) == 1:
            brent(self.loss_over(axes, []), shares[0], _FINEST[True], _TOLERANCE)
        elif shares:
            self.follow(axes, best)

    def polish_around_the_best(self) -> None:
        """Each choice of the whole parameters has best real values of its own."""
        polished: set[Point] = set()
        steps = [axis.finest(0.0) for axis in self.axes]
        while True:
            starts = {self._whole_part(each): each for each in self.neighbours(self.axes, self.best, steps)}
            if starts.keys() <= polished:
                return
            for key in [key for key in starts if key not in polished]:
                self.polish(starts[key])
                polished.add(key)

    def _whole_part(self, point: Point) -> Point:
        return tuple(value for axis, value in zip(self.axes, point, strict=True) if axis.size < math.inf)

    def run(self) -> None:
        _, is_flat = self.explore(self.axes)
        best, free = self.best, [axis for axis in self.axes if axis.size > 1]
        # Polishing sees to the real axes of exact values, beside any one that is listed.
        left = [axis for axis in free if isinstance(axis, ListedAxis) or not self.is_exact]
        if len(left) > 1 and not is_flat and math.prod(axis.size for axis in free) > _ALL_OF:
            self.follow(self.axes, best)
        if self.is_exact:
            self.polish_around_the_best()

    def without_noise_at_bounds(self) -> Point:
        """Polishing ends a hair's breadth from a bound, where rounding may make that look better than the bound."""
        best = self.best
        moved = tuple(
            axis.snapped(value, 100 * _TOLERANCE) for axis, value in zip(self.axes, best, strict=True)
        )
        self.try_out([moved])
        return moved if self.is_rival(moved, best) else best

    def confirmed_winner(self, measures: Sequence[str]) -> tuple[Point, xr.Dataset]:
        """The best of the leaders by two runs of each, if a third run with all `measures` bears it out."""
        while True:
            best = self.best
            rivals = [point for point in self.candidates if point == best or self.is_rival(point, best)]
            leaders = sorted(rivals, key=self.rank)[:_FINALISTS]
            self.try_out([point for point in leaders if len(self.candidates[point]) == 1], again=True)
            if self._is_confirmed(winner := min(leaders, key=self.rank)):
                run = self.trials.run_one(self.trial(winner, True)._replace(measures=measures))
                self.record(winner, run)
                if self._is_confirmed(winner):
                    return winner, run
            # The steps were led by a lucky run, so the next best may not have its neighbours yet.
            self.descend(self.axes, self.best, [axis.finest(_FINEST[False]) for axis in self.axes])

    def _is_confirmed(self, point: Point) -> bool:
        return len(self.candidates.get(point, [])) > 1


def _shares(axes: Sequence[Axis], point: Point) -> list[float]:
    return [axis.share(value) for axis, value in zip(axes, point, strict=True) if axis.size > 1]


def _variables(search: _Optimizer, winner: Point) -> xr.Dataset:
    points = sorted(search.candidates, key=lambda point: (point != winner, search.rank(point)))
    losses = np.array([search.candidates[point][-1].loss for point in points])
    found = losses if search.sign > 0 else -losses[:, [0, 2, 1]]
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
    if unsure := [point for point, outcomes in search.candidates.items() if not outcomes[-1].converged]:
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
    search.run()
    asked = trials.config["measure"] or []
    measures = list(dict.fromkeys([owners[label], *([asked] if isinstance(asked, str) else asked)]))
    if search.is_exact:
        winner = search.without_noise_at_bounds()
        run = trials.run_one(search.trial(winner, is_seeded_anew=False)._replace(measures=measures))
        search.record(winner, run)
    else:
        winner, run = search.confirmed_winner(measures)
    goal = "minimize" if least else "maximize"
    return trials.result(
        run, _variables(search, winner), _warnings(search, winner), kind=goal, objective=label
    )
