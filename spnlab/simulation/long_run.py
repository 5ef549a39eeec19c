"""Long-run measures as ratios of columns of sums, whichever way the path is cut into batches.

The columns are those of the time averages and then, for each passage, its count and its sums of f(P).
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, assert_never

import numpy as np

from spnlab.answers.answer import Answer, certain
from spnlab.budget.stop import Stop
from spnlab.engine.compile.layout import NONE
from spnlab.engine.compile.tables import compile_net
from spnlab.engine.core.clocks import TIE
from spnlab.engine.native.struct import Floats
from spnlab.errors import ModelError
from spnlab.net import Net, Passage
from spnlab.net.expression import Expr, evaluate, fold
from spnlab.net.expression.syntax import parse
from spnlab.net.measures.measure import labels
from spnlab.net.measures.query import (
    At,
    Derived,
    Earned,
    FiringReward,
    LongRun,
    MixedReward,
    PassageReward,
    RateReward,
    RecurrenceReward,
    SumUntil,
    Until,
    UpTo,
)
from spnlab.simulation import intervals
from spnlab.simulation.drivers.routing import Routing
from spnlab.simulation.drivers.tally import Series, Statistics, code_of
from spnlab.simulation.formulas import Operand, compose, formula_row, of_operands
from spnlab.simulation.quantiles import Histogram
from spnlab.simulation.state_space import StateSpace
from spnlab.simulation.time_averages import TimeAverages

Bounds = tuple[float, float]
PassageImages = Callable[[Net, Passage], Sequence[Passage]]


def objections(net: Net, measure: str) -> list[str]:
    match query := net.query(measure):
        case Derived():
            return of_operands(objections, net, measure)
        case LongRun():
            return []
        case Until() | At() | UpTo() | SumUntil():
            return ["it is no long-run measure; use replications"]
        case _:
            assert_never(query)


def split_rewards(net: Net, names: Sequence[str]) -> tuple[dict[str, Earned], dict[str, Passage]]:
    """The long-run measures that are averaged over time, and those that are averaged over passages.

    A formula gives way to its operands.
    """
    averages: dict[str, Earned] = {}
    passages: dict[str, Passage] = {}
    for name in net.formulas.operands(names):
        query = net.query(name)
        assert isinstance(query, LongRun), "objections() has refused the others"
        match reward := query.reward:
            case RateReward() | FiringReward() | MixedReward():
                averages[name] = reward
            case PassageReward() | RecurrenceReward():
                passages[name] = reward.passage
            case _:
                assert_never(reward)
    return averages, passages


class Statistic(NamedTuple):
    """One entry of the result. It has a `column` if it is just that column over its base. For a quantile,
    `value` is its share in the `histogram`."""

    label: str
    value: intervals.Linearised
    bounds: Bounds
    column: int | None = None
    histogram: Histogram | None = None
    constant: bool = False  # as the net shows, with no need of a run


IntervalRule = Callable[[Statistic], Answer]


class Estimated(NamedTuple):
    """A statistic with its row, which `waits` if it has yet to see any variation."""

    statistic: Statistic
    row: Answer
    waits: bool


class LongRunMeasures:
    """The measures of one run. Given `images`, a passage is pooled with all those that it returns.

    Further `signals` come last in the compiled net.
    """

    def __init__(
        self,
        net: Net,
        names: Sequence[str],
        images: PassageImages | None = None,
        signals: Sequence[tuple[str, Expr]] = (),
    ) -> None:
        self.net, self.is_pooled, self.state_space = net, images is not None, StateSpace(net)
        self.names = net.formulas.without_steps(names)
        averaged, self.passages = split_rewards(net, names)
        self.averages = TimeAverages(net, averaged)
        self.column_of = {name: column for column, name in enumerate(self.averages.names, start=1)}
        self.bases = [0] * self.averages.columns
        followed = []
        for series, (name, passage) in enumerate(self.passages.items()):
            count = len(self.bases)
            self.column_of[name] = count + 1
            self.bases += [count] * (1 + passage.moments + len(passage.cdf) + len(passage.functions))
            followed += [(series, name, image) for image in (images(net, passage) if images else [passage])]
        self.routing = Routing(net, followed, len(self.averages.signals))
        self.compiled = compile_net(
            net, [*self.averages.signals, *self.routing.signals, *signals], amounts=self.averages.amounts
        )
        # From the latest look at each formula, for the diagnostics: its gradient, and the rows of its operands.
        self.gradients: dict[str, dict[str, float]] = {}
        self.operand_rows: dict[str, Answer] = {}

    def statistics(self, cuts: Sequence[Floats]) -> Statistics:
        """What to sum of each passage, given the cuts of its histogram."""
        series, points, code, code_from, n_cuts = [], list[float](), [], [0], 0
        values = {key: value for key, value in self.net.values.items() if key != "P"}
        for (name, passage), own in zip(self.passages.items(), cuts, strict=True):
            first_point, first_function = len(points), len(code_from) - 1
            points += [self.net.constant(point) * (1 + TIE) for point in passage.cdf]
            for function in passage.functions.values():
                code += code_of(fold(parse(function), values))
                code_from.append(len(code))
            spans = first_point, len(points), first_function, len(code_from) - 1, n_cuts, n_cuts + len(own)
            only_mean = len(labels(name, passage)) == 1
            series.append(Series(only_mean, self.column_of[name] - 1, passage.moments, *spans))
            n_cuts += len(own)
        return Statistics(
            series=series, points=points, cuts=np.concatenate([[], *cuts]), code_from=code_from, code=code
        )

    def _time_average(self, name: str, value: intervals.Linearised) -> Statistic:
        known, signal = None, self.averages.signal_of.get(name, NONE)
        if math.isnan(value.estimate):  # no time has passed
            self.state_space.check_time()
        elif signal in self.compiled.frozen:
            known = evaluate(self.averages.signals[signal][1], self.net.initial)
        elif not intervals.varies(value):
            known = self.state_space.constant(self.averages.rewards[name])
        value = value if known is None else intervals.Linearised(known, 0 * value.errors)
        return Statistic(
            name, value, self.averages.bounds(name), self.column_of[name], constant=known is not None
        )

    def entries(self, name: str, sums: Floats, bins: Floats, statistics: Statistics) -> Iterator[Statistic]:
        """The entries of one measure, from the sums and the histograms by stream and batch."""
        first = self.column_of[name]
        values = (
            intervals.ratio(sums[..., k], sums[..., self.bases[k]]) for k in range(first, len(self.bases))
        )
        if name not in self.passages:
            yield self._time_average(name, next(values))
            return
        passage, titles = self.passages[name], iter(labels(name, self.net.measures[name]))

        def plain(count: int, start: int, bounds: Bounds) -> list[Statistic]:
            found = [Statistic(next(titles), next(values), bounds, start + k) for k in range(count)]
            for column, statistic in enumerate(found, start):
                if not np.isfinite(sums[..., column]).all():
                    raise ModelError(f'measure "{statistic.label}" has no finite value for some passage time')
            return found

        yield from (moments := plain(passage.moments, first, (0, math.inf)))
        if passage.moments > 1:
            variance = intervals.variance_of(moments[0].value, moments[1].value)
            if not intervals.varies(moments[0].value):  # then all that is left is rounding
                variance = intervals.Linearised(0 * variance.estimate, 0 * variance.errors)
            yield Statistic(next(titles), variance, (0, math.inf))
        yield from plain(len(passage.cdf), first + passage.moments, (0, 1))
        row = statistics.series[list(self.passages).index(name)]
        for level in passage.quantiles:
            span = slice(row.cuts_from, row.cuts_to)
            histogram = Histogram(statistics.cuts[span], bins[..., span])
            if intervals.varies(share := histogram.share(level)):
                yield Statistic(next(titles), share, (0, 1), histogram=histogram)
            else:
                time = histogram.inverse(level)[1] if histogram.totals.any() else math.nan
                yield Statistic(next(titles), intervals.Linearised(time, 0 * share.errors), (0, math.inf))
        yield from plain(
            len(passage.functions), first + passage.moments + len(passage.cdf), (-math.inf, math.inf)
        )

    def _formula(
        self, name: str, operands: Iterable[Statistic], interval: IntervalRule, stop: Stop
    ) -> Estimated:
        found = {}
        for statistic in operands:
            value, row = statistic.value, _entry(statistic, interval, stop).row
            if statistic.histogram:  # A quantile is too high where its share is too low.
                value = intervals.Linearised(
                    row.estimate, -value.errors * row.standard_error / interval(statistic).standard_error
                )
            found[statistic.label] = Operand(value, row)
        composite = compose(self.net, name, found, stop)
        self.gradients[name] = composite.gradient
        self.operand_rows |= {label: operand.row for label, operand in found.items()}
        own = Statistic(name, composite.value, (-math.inf, math.inf))
        return Estimated(own, *formula_row(composite, lambda value: interval(own), stop))

    def rows(
        self,
        name: str,
        sums: Floats,
        bins: Floats,
        statistics: Statistics,
        interval: IntervalRule,
        stop: Stop,
        periodic: bool,
    ) -> list[Estimated]:
        """The entries of a measure or a formula. `periodic` says that the run has shown the whole of all periods."""
        found = [
            each
            for own in self.net.formulas.operands([name])
            for each in self.entries(own, sums, bins, statistics)
        ]
        for index, each in enumerate(found if periodic else ()):
            if not intervals.varies(each.value) and self._is_sure(self.net.formulas.owner[each.label]):
                found[index] = each._replace(constant=True)
        if name in self.net.formulas.trees:
            return [self._formula(name, found, interval, stop)]
        return [_entry(statistic, interval, stop) for statistic in found]

    def _is_sure(self, name: str) -> bool:
        """Whether chance plays no part in a measure. A passage must go `through` places of which that holds, unless
        it holds of the whole net."""
        if name in self.passages and (through := self.passages[name].through):
            return self.state_space.clockwork.is_sure(through, (), math.inf)
        if name not in self.passages and self.state_space.is_sure(self.averages.rewards[name]):
            return True
        return self.state_space.clockwork.is_sure((), self.net.transitions, math.inf)


def _entry(statistic: Statistic, interval: IntervalRule, stop: Stop) -> Estimated:
    value = statistic.value
    if intervals.varies(value):
        row = interval(statistic)
        return Estimated(statistic, statistic.histogram.row(row, stop) if statistic.histogram else row, False)
    if statistic.constant and not math.isnan(value.estimate):
        return Estimated(statistic, certain(value.estimate), False)
    row = intervals.never_varied(value.estimate, max(value.errors.size, 1), stop, statistic.bounds)
    return Estimated(statistic, row, True)
