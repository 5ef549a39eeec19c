"""The far end of a place's count or of a clock's age, by splitting with a fixed effort.

A pool of probes tries for a goal, and those that get there make the next pool. Some of those that fall are followed
back to the usual markings: they are the excursions that turn at that height.
"""

import math

import numpy as np

from spnlab.simulation.checks.probes.departures import Way
from spnlab.simulation.checks.probes.driver import ProbeStatus
from spnlab.simulation.checks.probes.prober import LONG_PROBE, NATURAL, STRAY, Departure, ProbePool, Prober
from spnlab.simulation.checks.probes.survey import field_of

# How often the run itself should have come so far.
_SURELY_SEEN, UNLIKELY, NEGLIGIBLE, FAR_END = 1000, 1e-2, 1e-6, 1e-100

_FAR_CLIMB = 1 << 21, 1 / 16  # the effort beyond what is negligible
_MOST_STAGES, _MOST_TRIES = 200, 4
_TOO_EASY, _TOO_HARD = 0.45, 0.1  # shares of a pool that reach its goal
_FLOOR_RATIO = 20  # a probe has fallen once it is back at a level that is so many times as common
_FAR_SAMPLE = 8  # far out, one probe in so many stages is followed all the way back
_PROGRESS = 1e-3  # the least relative gain in age


class Climb:
    """It ends where the run would have come `fewest` times. With FAR_END it looks for a second mode."""

    def __init__(self, prober: Prober, departure: Departure, fewest: float) -> None:
        self.prober, self.departure, self.fewest = prober, departure, fewest
        self.pool, self.tries, self.spent_before = departure.probes, 1, prober.spent
        self.kind, self.element = int(self.pool.rows["kind"][0]), int(self.pool.rows["element"][0])
        level, self.step = self._first_goal()
        self.levels, self.rates = [level], [departure.rate]

    def _first_goal(self) -> tuple[float, float]:
        """The level at which it starts, and its first step."""
        prober, pool = self.prober, self.pool
        if self.kind == Way.AGE:
            lengths = field_of(prober.state, "clocks", pool.states)["length"]
            return 0.0, float(np.median(lengths[np.arange(prober.size), pool.rows["clock"]]))
        row = prober.watched[prober.watched["cell"] == self.element][0]
        return float(row["height"] if self.kind == Way.HEIGHT else -row["depth"]), 1.0

    def _is_last(self, sightings: float) -> bool:
        prober = self.prober
        if self.fewest > FAR_END:
            return self.tries > 1 or sightings < self.fewest
        is_spent = sightings < FAR_END or prober.spent - self.spent_before > prober.effort(_FAR_CLIMB)
        return self.tries > _MOST_TRIES or (sightings < NEGLIGIBLE and is_spent)

    def _counted(self, stage: int, sightings: float, is_last: bool) -> int:
        """How many probes of a stage stand for its excursions."""
        frequency = self.rates[-1] / self.rates[0] * self.departure.frequency
        if sightings > _SURELY_SEEN or frequency > NATURAL:
            return 0
        if is_last or sightings >= NEGLIGIBLE:
            return self.prober.size
        return int(stage % _FAR_SAMPLE == 0)

    def _aim(self, is_last: bool) -> None:
        itinerary, rate = self.prober.itinerary, self.rates[-1]
        common = [
            level for level, own in zip(self.levels, self.rates, strict=True) if own >= _FLOOR_RATIO * rate
        ]
        itinerary.goal = math.inf if is_last else self.levels[-1] + self.step
        itinerary.floor = math.inf if is_last else max(common, default=self.levels[0])

    def _go_up(self, held: ProbePool, share: float) -> None:
        """Those that have climbed make the next pool, each as often as its rate deserves."""
        size = self.prober.size
        shares = np.cumsum(np.where(held.rows["status"] == ProbeStatus.CLIMBED, held.rows["rate"], 0))
        self.pool = held.pick(np.searchsorted(shares, (np.arange(size) + 0.5) * shares[-1] / size))
        self.levels.append(self.levels[-1] + self.step)
        self.rates.append(self.rates[-1] * share / self.tries)
        self.tries = 1
        if share > _TOO_EASY:
            self.step *= 2
        elif share < _TOO_HARD:
            self.step = self.step / 2 if self.kind == Way.AGE else math.ceil(self.step / 2)

    def _aim_lower(self, held: ProbePool) -> None:
        """None has reached the goal, so aim for what some did reach."""
        level, is_age = self.levels[-1], self.kind == Way.AGE
        gains = held.rows["best"] - level
        gains = np.sort(gains[gains > (_PROGRESS * level if is_age else 0)])
        if len(gains):
            self.step = gains[len(gains) // 2] * (1 - _PROGRESS / 2 if is_age else 1)
        else:
            self.tries += 1

    def run(self) -> None:
        prober, size = self.prober, self.prober.size
        most_count = float(self.pool.rows["count"].sum())
        for stage in range(_MOST_STAGES):
            pool, rate = self.pool, self.rates[-1]
            if not prober.is_unseen(pool):
                prober.blame(pool)
            count = min(rate / prober.checked.usual_weight, most_count)
            is_last = self._is_last(count * prober.firings)
            counted = self._counted(stage, count * prober.firings, is_last)
            pool.rows["rate"], pool.rows["count"] = rate / size, count / size
            pool.rows["goes_on"] = np.arange(size) < (size if is_last else counted)
            self._aim(is_last)

            held = prober.follow(pool)
            status = held.rows["status"]
            share = held.rows["rate"][status == ProbeStatus.CLIMBED].sum() / rate
            is_long = held.rows["firings"].max() > LONG_PROBE * prober.effort(STRAY)
            ends = (
                is_last or is_long or ((status <= ProbeStatus.FALLEN) | (status == ProbeStatus.STUCK)).any()
            )
            if share or ends:
                prober.record(held, np.arange(size) < counted, size / (counted or size))
            if ends or prober.is_exhausted:
                return
            if share:
                self._go_up(held, share)
            else:
                self._aim_lower(held)
