"""The search for excursions that a run is too short to have seen.

An excursion leaves the usual markings and comes back. The search makes rare ones on purpose, and knows their rates:

1. A survey collects the departures that are on offer from the usual markings.
2. A rare choice is forced, and followed until the marking is usual again.
3. A place's count or a clock's age is climbed.
4. All these probes collect departures in turn, for the next generation.

The sum over generations is rough, and may count an excursion twice. It only ever widens an interval.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spnlab.engine.core.state import room_of
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats, Ints
from spnlab.net.analysis.dependence import weighed_places
from spnlab.net.expression import linear, names
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.checks.probes.climbing import FAR_END, NEGLIGIBLE, UNLIKELY, Climb
from spnlab.simulation.checks.probes.departures import Way
from spnlab.simulation.checks.probes.prober import ALL, NATURAL, Cause, Departure, NeedsRoom, Prober

_GENERATIONS = 8
_LONGEST_WINDOW = 256  # firings after each frame of the survey, in which departures are collected
_NEGLIGIBLE_CHOICE = 1e-15  # how often the run itself should have taken it
_SURVEYED = 8  # a choice that the survey takes so often need not be forced
_FIRST_CONTEXTS = 4  # of each choice, the commonest; the others get a share of the effort in each generation
_CONTEXTS_SHARE, _CLIMBS_SHARE = 0.125, 0.5
_REPEATED_CLIMBS = 1 << 17, 1 / 16  # the effort for climbs of a place or a clock from further contexts


class Excursions(NamedTuple):
    """Each probe's rate and count, for each firing of the run, with its sums, its view and its cause.

    `usual` has the sums of a usual stretch of the path, and `periods` the timers that run freely, by transition.
    """

    rates: Floats
    counts: Floats
    sums: Floats
    views: Ints
    causes: list[Cause]
    usual: Floats
    periods: dict[int, float]
    events: int


class _Search:
    def __init__(self, prober: Prober) -> None:
        self.prober, self.checked, self.tables = prober, prober.checked, prober.tables
        self.climbed: set[tuple[int, int]] = set()
        self.repeated = self.climbing = 0

    def _bears_on_measures(self, kind: int, element: int) -> bool:
        if kind in (Way.HEIGHT, Way.DEPTH):
            return True
        transition = self.tables.outcomes[element].transition if kind == Way.OUTCOME else element
        return transition in self.checked.transitions and transition not in self.checked.in_courses

    def _force(self, departure: Departure) -> None:
        probes, rate = departure.probes, departure.rate / self.prober.size
        rows = probes.rows
        if not self.prober.is_unseen(probes):  # else the departure that led here is what the run has missed
            self.prober.blame(probes)
        weights = self.checked.weights(self.prober.state, probes.states, rows["elapsed"])
        weights = np.where(np.isnan(weights), rows["rate"] / rows["count"], weights)
        # The run cannot take a departure more often, for this purpose, than the one that led up to it.
        rows["count"], rows["rate"] = np.minimum(rate / weights, rows["count"]), rate
        if departure.frequency < NATURAL and rows["count"].sum() * self.prober.firings > _NEGLIGIBLE_CHOICE:
            self.prober.record(self.prober.follow(probes), np.full(self.prober.size, True))

    @cached_property
    def _weighed(self) -> set[int]:
        places = weighed_places(self.checked.net)
        return {cell for cell, place in enumerate(self.checked.net.places) if place in places}

    def _depth(self, kind: int, element: int) -> float:
        """How rare a climb may get. If the net may act in a new way far along it, no rate is too small to matter."""
        if kind == Way.AGE:
            return FAR_END if element in self.prober.survey.seldom else NEGLIGIBLE
        if kind == Way.DEPTH or element in self._weighed or element > self.tables.n_places:
            return FAR_END
        return NEGLIGIBLE if self.checked.splits or element in self._measured else UNLIKELY

    @cached_property
    def _measured(self) -> set[int]:
        """The places that a measure reads other than by adding them up."""
        net = self.checked.net
        signals = [net.bind(expr) for _, expr in self.checked.compiled.signals]
        places = {place for expr in signals if not linear(expr) for place in names(expr)}
        return {cell for cell, place in enumerate(net.places) if place in places}

    def _parts(self, departure: Departure) -> Iterator[tuple[int, int]]:
        """The kinds and subjects in a slot, which several strata may share."""
        rows = departure.probes.rows
        pairs = sorted(set(zip(rows["kind"].tolist(), rows["element"].tolist(), strict=True)))
        return (pair for pair in pairs if self._bears_on_measures(*pair))

    def _part(self, departure: Departure, kind: int, element: int) -> Departure:
        rows, size = departure.probes.rows, self.prober.size
        own = np.flatnonzero((rows["kind"] == kind) & (rows["element"] == element))
        return Departure(
            departure.probes.pick(np.resize(own, size)), departure.rate * len(own) / size, departure.frequency
        )

    def _climb(self, kind: int, element: int, departure: Departure) -> None:
        prober, is_repeated = self.prober, (kind, element) in self.climbed
        if is_repeated and self.repeated > prober.effort(_REPEATED_CLIMBS):
            return
        self.climbed.add((kind, element))
        before = prober.spent
        Climb(prober, departure, self._depth(kind, element)).run()
        self.climbing += prober.spent - before
        self.repeated += (prober.spent - before) * is_repeated

    def _explore(self, departures: list[Departure], surveyed: int) -> None:
        """One generation. Choices come first, and then the climbs that may find a second mode."""
        prober, choices, climbs, contexts = self.prober, [], [], Counter[tuple[int, int]]()
        for number, departure in enumerate(departures):
            for kind, element in self._parts(departure):
                if kind > Way.LONG_DELAY:
                    climbs.append((self._depth(kind, element), number, kind, element))
                else:
                    choices.append((contexts[kind, element], number, kind, element))
                    contexts[kind, element] += 1
        enough = prober.spent + _CONTEXTS_SHARE * prober.effort(ALL)
        for rank, number, kind, element in sorted(choices):
            if not prober.is_exhausted and (rank < _FIRST_CONTEXTS or prober.spent < enough):
                part = self._part(departures[number], kind, element)
                if part.rate * surveyed < _SURVEYED:
                    self._force(part)
        for _, number, kind, element in sorted(climbs):
            if not prober.is_exhausted and self.climbing < _CLIMBS_SHARE * prober.effort(ALL):
                self._climb(kind, element, self._part(departures[number], kind, element))

    def run(self, generations: int) -> Excursions:
        prober = self.prober
        window = min(prober.spacing, _LONGEST_WINDOW)
        frames = prober.look_ahead(window)
        usual = frames.sums.sum(axis=0)
        # A window that the end of its run has cut short had fewer firings to offer its departures in.
        steps = 0 if self.checked.is_long_run else frames.rows["firings"].sum()
        shortfall = window * len(frames.rows) / steps if steps else 1.0
        surveyed = int(frames.rows["firings"].sum())
        for _ in range(generations):
            self._explore(prober.departures(), surveyed)
        nothing = np.zeros(0), np.zeros(0), np.zeros((0, prober.itinerary.n_columns)), np.zeros(0, np.int64)
        rates, counts, sums, views = map(np.concatenate, zip(nothing, *prober.found, strict=True))
        return Excursions(
            shortfall * rates,
            shortfall * counts,
            sums,
            views,
            prober.causes,
            usual,
            prober.survey.periods,
            prober.events,
        )


def find_excursions(
    checked: CheckedRun, firings: int, cost: int, random: Random, drifting: Collection[str], follows: bool
) -> Excursions:
    """Probe from the states of which the run last took stock, after so many `firings`.

    Places that are `drifting` never come back, and are not waited for. Without `follows`, there is only the survey.
    """
    room = room_of(checked.states[0])
    while True:
        try:
            return _Search(Prober(checked, firings, cost, random, room, drifting)).run(
                _GENERATIONS if follows else 0
            )
        except NeedsRoom:
            room *= 4
