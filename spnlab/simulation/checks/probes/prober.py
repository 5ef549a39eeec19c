"""Probes: short paths, apart from the run, that take a departure and are followed until the marking is usual again."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from spnlab.engine.compile.layout import NONE
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.state import new_state, with_room
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats, Ints
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.checks.probes import driver as probing
from spnlab.simulation.checks.probes.departures import PARTS, Strata, Way
from spnlab.simulation.checks.probes.driver import Pool, ProbeStatus
from spnlab.simulation.checks.probes.survey import field_of, survey

_PROBES = 32  # for each stratum, and each stage of a climb
_FRAMES, _FEWEST_STRATA, _MOST_STRATA = 1024, 384, 768
_MOST_WORDS = 1 << 23  # of saved states
_SURVEY_SHARE = 1 / 64  # of the run's firings
_SHORTEST_SPACING = 12  # firings
NATURAL = 0.25  # a departure that this share of its probes take by themselves need not be forced
_NOVEL = 4  # a stratum is probed again if it turns up at so many times its earlier rate
_LARGEST_ROOM = 2048  # clocks at once, past which a probe just ends

# Efforts, in firings. Those in pairs are a least number and a share of the run.
_FIRST_LIMIT, _LIMIT_GROWTH, _CHUNK = 1024, 4, 1 << 21
_ROUND = 1 << 15, 1 / 256  # for the probes of one pool, at each limit
STRAY = 1 << 24, 1 / 4  # a probe that is not back by then has strayed
ALL = 1 << 23, 1 / 32
_LONG_LIMIT, _LONG_ONES = 1 << 16, (1 << 26, 1)
_CALL = 2000  # what a call of the kernel costs
LONG_PROBE = 1 / 16  # of a stray's firings
_MOST_STRAYS = 3
_OFF_COURSE = 9  # a squared standard score


class Cause(NamedTuple):
    """A departure and its marking. For a probe that strayed, `ending` is where it was given up, and `stuck`
    says that time or the net stops there."""

    kind: int
    element: int
    marking: Ints
    unusual: Ints  # the cells that stand out in the marking
    ending: Ints | None = None
    stuck: bool = False


def view_of(kind: int, element: int) -> int:
    """One excursion may show as a rare firing, and as the far end of several places. So rates add up within a view,
    and the largest view counts. Each cell is a view, and all rare choices and long delays are one."""
    return 1 + element if kind in (Way.HEIGHT, Way.DEPTH) else 0


class ProbePool(NamedTuple):
    rows: np.ndarray
    states: Ints
    sums: Floats

    def pick(self, chosen: np.ndarray) -> "ProbePool":
        return ProbePool(self.rows[chosen], self.states[chosen], self.sums[chosen])


class Departure(NamedTuple):
    """A stratum. Its `frequency` is its rate over that of the probes that offered it."""

    probes: ProbePool
    rate: float
    frequency: float


class NeedsRoom(Exception):
    pass


class Prober:
    """Surveys a run of so many `firings`, runs pools of probes from there, and keeps what they have `found`.

    Its efforts are shares of `cost`: the firings that the event kernel makes in the time that the run took.
    """

    def __init__(
        self,
        checked: CheckedRun,
        firings: int,
        cost: int,
        random: Random,
        room: int,
        drifting: Collection[str],
    ) -> None:
        self.checked, self.firings, self.room, self.tables = checked, firings, room, checked.compiled.tables
        self.cost = cost
        self.state = state = new_state(self.tables, random, room)
        most = max(_MOST_WORDS // state.size, 4)
        self.size, frames = min(_PROBES, most // 2), min(_FRAMES, most)
        wanted = min(max(16 * self.tables.n_transitions, _FEWEST_STRATA), _MOST_STRATA)
        slots = max(min(wanted, most // self.size), PARTS)
        kept = slots * self.size
        self.strata = Strata(
            n_strata=slots,
            n_kept=self.size,
            strata=slots,
            kept=kept,
            states=kept * state.size,
            is_common=self.tables.n_transitions,
        )
        capacity, columns = 2 * frames, checked.gauges.columns
        self.pool = Pool(probes=capacity, states=capacity * state.size, sums=capacity * columns)
        self.held = ProbePool(
            np.asarray(self.pool.probes),
            self.pool.states.reshape(capacity, -1),
            self.pool.sums.reshape(capacity, -1),
        )
        self.spacing = max(int(cost * _SURVEY_SHARE / frames), _SHORTEST_SPACING)
        self.starts = with_room(checked.states[0], checked.starts, state)
        self.survey = survey(checked, state, self.starts, self.pool, frames, self.spacing, drifting)
        self._check_room(state.fault.code == Failure.CROWDED)
        state.fault.code, self.strata.is_common = 0, self.survey.is_common
        self.itinerary, self.events = self.survey.itinerary, self.survey.events
        self.watched = np.asarray(self.itinerary.watched)
        self.calls = self.named = self.strays = self._long_events = 0
        self.explored: dict[int, float] = {}
        self._offered: dict[int, Floats] = defaultdict(lambda: np.zeros(slots))  # by view and stratum
        self.found: list[tuple[Floats, Floats, Floats, Ints]] = []
        self.causes: list[Cause] = []
        self._departed: list[Cause] = []

    def effort(self, effort: tuple[int, float]) -> int:
        return int(max(effort[0], effort[1] * self.cost))

    @property
    def spent(self) -> int:
        """In firings. A look around costs about as much as those of its stride."""
        looking = self.itinerary.looks * (self.itinerary.stride - 1)
        return self.events - self._long_events + looking + _CALL * self.calls

    @property
    def is_exhausted(self) -> bool:
        """The few probes that go on for long have an allowance of their own."""
        is_spent = self.spent > self.effort(ALL) or self._long_events > self.effort(_LONG_ONES)
        return is_spent or self.strays >= _MOST_STRAYS

    def _check_room(self, is_crowded: bool) -> None:
        if is_crowded and self.room < _LARGEST_ROOM:
            raise NeedsRoom

    def markings(self, probes: ProbePool) -> Ints:
        return field_of(self.state, "marking", probes.states)

    def load(self, probes: ProbePool) -> ProbePool:
        """Put probes in the pool, and return them as they are there."""
        self.pool.n_probes = count = len(probes.rows)
        held = ProbePool(self.held.rows[:count], self.held.states[:count], self.held.sums[:count])
        for target, source in zip(held, probes, strict=True):
            target[:] = source
        held.rows["name"] = self.named + 1 + np.arange(count)
        held.rows["status"], held.rows["firings"], held.rows["best"] = ProbeStatus.OPEN, 0, -math.inf
        self.named += count
        return held

    def _advance(self, limit: int) -> None:
        self.itinerary.limit, made = limit, _CHUNK
        while made == _CHUNK:
            made = probing.run_probes(self.tables, self.state, self.itinerary, self.pool, self.strata, _CHUNK)
            self.events += made
            self._long_events += made if limit > _LONG_LIMIT else 0
            self.calls += 1

    def is_unseen(self, probes: ProbePool) -> bool:
        """Whether the run is unlikely to have taken paths like these."""
        return bool(probes.rows["count"].sum() * self.firings < 1)

    def blame(self, probes: ProbePool) -> None:
        """Name the departure of a pool as the cause of all that follows. Its first marking stands for the others."""
        probes.rows["cause"], first = len(self._departed), probes.rows[0]
        marking, watched = self.markings(probes)[0], self.watched
        unusual = watched["cell"][np.abs(marking[watched["cell"]] - watched["mean"]) >= watched["step"]]
        self._departed.append(Cause(int(first["kind"]), int(first["element"]), marking, unusual))

    def look_ahead(self, window: int) -> ProbePool:
        """Run the survey's frames on for so many firings, to collect the first departures."""
        frames = self.load(self.held.pick(np.arange(self.pool.n_probes)))
        frames.rows["kind"] = frames.rows["clock"] = NONE
        frames.rows["rate"] = frames.rows["count"] = 1 / window / max(len(frames.rows), 1)
        self._advance(window)
        self._offered[NONE] += np.asarray(self.strata.strata)["rate"]
        return frames

    def follow(self, probes: ProbePool) -> ProbePool:
        """Run probes to their ends, and note what they offer, but for firings that many of them take anyway."""
        strata, first = np.asarray(self.strata.strata), probes.rows[0]
        before = strata["rate"].copy()
        held = self._to_the_end(probes)
        offered, rate = strata["rate"] - before, probes.rows["rate"].sum()
        is_firing, owners = strata["firing"] != NONE, np.unique(strata["firing"], return_inverse=True)[1]
        offered[is_firing & (np.bincount(owners, offered)[owners] >= NATURAL * rate)] = 0
        self._offered[view_of(first["kind"], first["element"])] += offered
        return held

    def _to_the_end(self, probes: ProbePool) -> ProbePool:
        """The longer they last, the fewer go on, and those stand for the others too."""
        held, limit, longest = self.load(probes), _FIRST_LIMIT, self.effort(STRAY)
        rows = held.rows
        rows["pending"] = 1
        while True:
            self._advance(limit)
            under_way = np.flatnonzero(rows["status"] <= ProbeStatus.FALLEN)
            if len(under_way) and not self.checked.is_long_run:
                under_way = self._without_doomed(held, under_way)
            if not len(under_way) or limit >= longest:
                self._check_room((rows["status"] == ProbeStatus.CROWDED).any())
                return held
            limit = min(limit * _LIMIT_GROWTH, longest)
            fewest = 1 if limit > LONG_PROBE * longest else 2
            most = max(self.effort(_ROUND) // limit, fewest)
            if len(under_way) > most:
                chosen = under_way[np.arange(most) * len(under_way) // most]
                dropped = np.setdiff1d(under_way, chosen)
                for column in ("rate", "count"):
                    rows[column][chosen] *= len(under_way) / most
                rows["status"][dropped], rows["rate"][dropped] = ProbeStatus.ENDED, 0

    def _without_doomed(self, held: ProbePool, under_way: Ints) -> Ints:
        """A run that can no longer reach its target adds nothing, however long it goes on."""
        markings = self.markings(held.pick(under_way))
        doomed = np.array([self.checked.state_space.is_doomed(marking) for marking in markings])
        held.rows["status"][under_way[doomed]], held.rows["rate"][under_way[doomed]] = ProbeStatus.ENDED, 0
        return under_way[~doomed]

    def record(self, end: ProbePool, counted: np.ndarray, factor: float = 1.0) -> None:
        """Keep the excursions that are `counted`, each standing for `factor` as many, and any that strayed."""
        rows = end.rows
        strayed = (rows["status"] <= ProbeStatus.FALLEN) | (rows["status"] == ProbeStatus.STUCK)
        chosen = np.flatnonzero(
            strayed | (counted & (rows["status"] != ProbeStatus.CLIMBED) & (rows["rate"] > 0))
        )
        if not len(chosen):
            return
        kept, views = rows[chosen], np.full(len(chosen), view_of(rows["kind"][0], rows["element"][0]))
        self.found.append((factor * kept["rate"], factor * kept["count"], end.sums[chosen], views))
        for index in chosen.tolist():
            cause = self._departed[rows["cause"][index]]
            if strayed[index]:
                cause = cause._replace(
                    ending=self.markings(end)[index], stuck=rows["status"][index] == ProbeStatus.STUCK
                )
                self._note_stray(self.markings(end)[index], cause.stuck)
            self.causes.append(cause)

    def _note_stray(self, marking: Ints, is_stuck: bool) -> None:
        """Stop watching the cells that did not come back, or every later probe might stray there too."""
        self.strays += _MOST_STRAYS if is_stuck else 1
        watched = self.watched
        offsets = np.abs(marking[watched["cell"]] - watched["mean"])
        off = (offsets**2 * watched["sharpness"] > _OFF_COURSE) & (offsets >= watched["reach"])
        watched["sharpness"][off] = 0
        watched["step"][off] = watched["reach"][off] = math.inf

    def departures(self) -> list[Departure]:
        """Empty the strata, and return those that are new, or far commoner than they seemed: the commonest first."""
        strata, rows = np.asarray(self.strata.strata), np.asarray(self.strata.kept).reshape(-1, self.size)
        states = self.strata.states.reshape(len(rows), self.size, -1)
        found, rates = [], np.max([np.zeros(len(strata)), *self._offered.values()], axis=0)
        self._offered.clear()
        for slot in np.argsort(-rates, kind="stable")[: np.count_nonzero(rates)]:
            (key, total, offering, *_), rate = strata[slot].item(), float(rates[slot])
            if rate > _NOVEL * self.explored.get(key, 0):
                self.explored[key] = rate
                sums = np.zeros((self.size, self.itinerary.n_columns))
                found.append(
                    Departure(ProbePool(rows[slot].copy(), states[slot].copy(), sums), rate, total / offering)
                )
        strata[:] = 0
        return found
