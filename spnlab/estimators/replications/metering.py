"""A group of measures as the meters of one compiled net, and the streams of runs on which they are read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from spnlab.budget.checkpoint import Memory
from spnlab.engine.compile.tables import Amount, compile_net
from spnlab.engine.core.clocks import TIE
from spnlab.engine.core.faults import raise_fault
from spnlab.engine.core.state import new_state
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats
from spnlab.engine.native.vectors import LANES
from spnlab.estimators.replications import meters
from spnlab.estimators.replications.lane_meters import run_lane_meters
from spnlab.estimators.replications.lock_step import LockStepRuns
from spnlab.estimators.replications.meters import Meter, MeterKind, MeterTable, SumColumn, run_meters
from spnlab.net import Net
from spnlab.net.delays.distributions import atom, distribution_of
from spnlab.net.expression import ZERO, Expr, call
from spnlab.net.measures.query import (
    At,
    Derived,
    DurationReward,
    Earned,
    LongRun,
    SumUntil,
    Until,
    UpTo,
    as_mixed,
)
from spnlab.simulation.drivers.averages import Averages
from spnlab.simulation.drivers.targets import TARGET
from spnlab.simulation.endings import EARLIEST_PAUSE, FIRST_PAUSE, run_signals, state_space_of
from spnlab.simulation.state_space import StateSpace
from spnlab.simulation.time_averages import amounts_of, rate_of

_INDEX_ENTRIES = 4  # for each time


def without_rate(net: Net, reward: Earned) -> list[str]:
    """The paid transitions whose rate of firing at an instant does not show on a path."""

    def has_hazard(name: str) -> bool:
        if (delay := net.transitions[name].delay) is None:
            return False
        parts = distribution_of(net, net.transitions[name]) or ()
        is_fixed = any(part.family == "deterministic" for part in delay.components())
        return not is_fixed and all(atom(part) is None for part in parts)

    return [name for name in as_mixed(reward).amounts if not has_hazard(name)]


@dataclass
class Reading:
    """What one meter reads for the measure `name`. Without `times` it goes on until its ending."""

    name: str
    kind: MeterKind
    times: tuple[float, ...]
    reward: Earned | None = None
    ending: Until | None = None
    order: int = 0
    state_space: StateSpace | None = None  # of one that may go on for ever
    signal: int = 0
    column: int = 0

    @property
    def columns(self) -> int:
        if self.kind in (MeterKind.DURATION, MeterKind.SUM):
            return self.order + 3 if self.kind == MeterKind.DURATION else SumColumn.LOST + 1
        return (2 if self.kind == MeterKind.TOTAL else 1) * max(len(self.times), 1)


def _readings(net: Net, name: str) -> list[Reading]:
    """An average over time needs a second meter for time 0, where it is the rate."""
    times = net.times(name)
    match query := net.query(name):
        case At() | UpTo():
            instant = MeterKind.RATE if as_mixed(query.reward).amounts else MeterKind.LEVEL
            if isinstance(query, At):
                return [Reading(name, instant, times, query.reward)]
            has_start = query.averaged and times[0] == 0 and not without_rate(net, query.reward)
            start = [Reading(name, instant, (0.0,), query.reward)] if has_start else []
            return [Reading(name, MeterKind.TOTAL, times, query.reward), *start]
        case SumUntil():
            ending = Until(DurationReward(1), query.target)
            return [
                Reading(
                    name, MeterKind.SUM, (), query.reward, ending, state_space=state_space_of(net, ending)
                )
            ]
        case Until():
            kind, order = (
                (MeterKind.DURATION, query.reward.moments)
                if isinstance(query.reward, DurationReward)
                else (MeterKind.ARRIVAL, 0)
            )
            return [Reading(name, kind, times, None, query, order, state_space_of(net, query))]
        case LongRun() | Derived():
            raise AssertionError("objections() has refused it")
        case _:
            assert_never(query)


class Metering:
    """The first two signals end a probe, as they end a plain run. Then come the rewards, and then the endings."""

    def __init__(self, net: Net, operands: Sequence[str]) -> None:
        self.net = net
        self.by_name = {name: _readings(net, name) for name in operands}
        self.readings = sorted(
            (each for own in self.by_name.values() for each in own), key=lambda each: each.kind
        )
        endless = [each for each in self.readings if each.ending and not each.times]
        self.horizon = math.inf if endless else max((each.times[-1] for each in self.readings), default=0.0)
        ends = [run_signals(net, each.name, each.ending) for each in endless or self.readings if each.ending]
        # The one reading with which a run ends, if there is such a one, has the first two signals as its own.
        self.last = (endless or self.readings)[0] if len(ends) == 1 == len(endless or self.readings) else None
        signals: list[tuple[str, Expr]] = ends[0] if self.last else [("", ZERO), ("", ZERO)]
        if len(endless) > 1:
            signals[0] = ends[0][0][0], call("and", *(target for (_, target), _ in ends))
        amounts: list[Amount] = []
        self.columns = meters.RUNS + 1
        for reading in self.readings:
            reading.column, self.columns = self.columns, self.columns + reading.columns
            if reading.reward:
                reading.signal = len(signals)
                amounts += amounts_of(net, reading.reward, reading.signal)
                signals.append((f'measure "{reading.name}"', rate_of(net, reading.reward)))
        self.n_areas, self._targets = len(signals) if any(each.reward for each in self.readings) else 0, []
        for reading in self.readings:
            self._targets.append(TARGET if reading is self.last else len(signals))
            if reading.ending and reading is not self.last:
                signals += run_signals(net, reading.name, reading.ending)
        self.compiled = compile_net(net, signals, amounts=amounts)

    def lacking_in_lanes(self) -> list[str]:
        return [
            f'"{each.name}" needs a rate of firing at an instant'
            for each in self.readings
            if each.kind == MeterKind.RATE
        ]

    def table(self, lanes: int) -> MeterTable:
        rows, times, index = [], list[float](), list[int]()
        for reading, target in zip(self.readings, self._targets, strict=True):
            own = np.array(reading.times or [math.inf])
            entries = _INDEX_ENTRIES * len(own)
            step = (own[-1] if 0 < own[-1] < math.inf else 1.0) / entries
            spans = len(times), len(times) + len(own) - 1, len(index), entries, min(1 / step, 1e300)
            rows.append(Meter(reading.kind, reading.signal, target, reading.column, reading.order, *spans))
            index += (
                len(times)
                + np.searchsorted(own, np.arange(entries) * step * (1 - 2 * TIE)).clip(max=len(own) - 1)
            ).tolist()
            times += [*own, math.inf]
        kinds = [reading.kind for reading in self.readings]
        return MeterTable(
            n_rates=kinds.count(MeterKind.RATE),
            n_timed=sum(kind < MeterKind.ARRIVAL for kind in kinds),
            n_meters=len(rows),
            pause=FIRST_PAUSE if self.horizon == math.inf else -1,
            meters=rows * (1 + lanes),
            times=times,
            limits=np.array(times) * (1 + TIE),
            index=index,
            pending=self.columns,
            sums=self.columns,
            lane_dues=len(rows) * lanes,
            lane_ends=lanes,
            lane_open=lanes,
        )


class MeteredRuns:
    """One stream of runs."""

    def __init__(self, metering: Metering, random: Random, room: int, needs_lanes: bool) -> None:
        self.metering, self.compiled = metering, metering.compiled
        self.state = new_state(self.compiled.tables, random, room)
        self.table = metering.table(LANES if needs_lanes else 0)
        taboos = self.table.n_meters - self.table.n_timed
        self.lane_runs = LockStepRuns(self.compiled.tables, self.state, taboos) if needs_lanes else None
        self.areas = Averages(
            n_areas=metering.n_areas, areas=metering.n_areas, firings=len(metering.net.transitions)
        )
        self.meters = np.asarray(self.table.meters)

    def memory(self) -> Memory:
        return [
            *self.state.memory(),
            self.table.words,
            self.areas.words,
            *(self.lane_runs.memory() if self.lane_runs else []),
        ]

    def _add(self, column: int, amount: float) -> None:
        np.asarray(self.table.pending)[self.table.n_pending] = column, amount
        self.table.n_pending += 1

    def _has_ended(self, reading: Reading) -> bool:
        """Whether a meter can be closed although the net goes on firing."""
        marking, space = self.state.marking, reading.state_space
        if reading.times or space is None or not space.is_doomed(marking):
            return False
        if reading.reward is None:
            return True
        if space.earns_no_more(reading.reward, marking):
            self._add(reading.column + SumColumn.EARNED, self.areas.areas[reading.signal])
            return True
        if space.graph.complete and not space.may_earn_for_ever(reading.reward):
            return False
        self._add(reading.column + SumColumn.LOST, 1)
        return True

    def _end_what_is_doomed(self) -> None:
        """Asking takes time, so it is done earlier only while it pays."""
        table, was_open = self.table, self.table.n_open
        for number, reading in enumerate(self.metering.readings, start=table.first_meter):
            if self.meters["is_open"][number] and self._has_ended(reading):
                self.meters["is_open"][number] = 0
                table.n_open -= 1
        has_paid = was_open and not table.n_open
        table.pause = max(table.pause // 2, EARLIEST_PAUSE) if has_paid else 2 * table.pause

    def run(self, units: int, events: int, sums: Floats) -> tuple[int, int]:
        tables, state, table = self.compiled.tables, self.state, self.table
        lane_runs = self.lane_runs if self.lane_runs and self.lane_runs.in_use else None
        if lane_runs and not table.under_way:
            lane_runs.begin_one(units)
            made = run_lane_meters(
                tables, state, lane_runs.lanes, lane_runs.run_set, self.areas, table, events
            )
        else:
            made = run_meters(tables, state, self.areas, table, 1 if lane_runs else units, events)
        raise_fault(self.compiled, state.fault, state.marking)
        if table.under_way and state.serial == table.pause:
            self._end_what_is_doomed()
        if finished := lane_runs.finished(bool(table.under_way)) if lane_runs else table.finished:
            sums += table.sums
            table.sums[:] = 0
        return finished, made
