"""The Simulator: one path of a net, in pieces, for estimators of one's own."""

import math
import numbers
from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from spnlab.budget.stop import PATIENCE
from spnlab.engine.compile.layout import NONE
from spnlab.engine.core import streams
from spnlab.engine.core.clocks import redraw
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.state import FIRST_ROOM
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats
from spnlab.errors import NotApplicable, SpnlabError, unknown
from spnlab.net import Net, Probability
from spnlab.net.measures.query import LongRun
from spnlab.simulation.drivers.passages import Routes
from spnlab.simulation.drivers.pieces import Cutting, PieceColumn, run_pieces, take_over
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.path import ObservedPath
from spnlab.simulation.rounds import MAX_ROOM

MAX_NUMBERS = 10**8
"""Of the pieces that one call may return."""

_CHUNK = 1 << 20  # firings between two returns to Python, at which Ctrl-C is seen and more room can be made
_LARGEST = 2**60


class _Program(NamedTuple):
    """The net as it is compiled for one condition `until`, which is then the last signal."""

    run: LongRunMeasures
    routes: Routes


def _whole(name: str, value: Any, least: int) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and least <= value < 2**64 and value == int(value)):
        raise SpnlabError(f"{name} must be a whole number from {least} on, but is {value!r}")
    return int(value)


def _chosen_measures(net: Net, measures: str | Sequence[str] | None) -> list[str]:
    long_run = [name for name in net.measures if isinstance(net.query(name), LongRun)]
    names = (
        long_run
        if measures is None
        else [measures]
        if isinstance(measures, str)
        else list(dict.fromkeys(measures))
    )
    for name in names:
        if name not in net.measures:
            raise SpnlabError(unknown("measure", name, net.measures))
        if name not in long_run:
            kind = "is a formula" if name in net.formulas.trees else "has a horizon of its own"
            raise NotApplicable(f'a Simulator sums long-run rewards and passages, and "{name}" {kind}')
    return names


class Simulator:
    """One path of a net from its initial marking, made by the compiled kernel and handed out in pieces.

    Args:
        net: The net.
        measures: Those to sum over each piece: by default, all long-run rewards, passages and recurrences.
        seed: With `stream`, it decides the random numbers.
        stream: Simulators that differ in this number are independent.

    Example:
        simulator = spnlab.Simulator(spnlab.model("atm"), "length")
        batches = simulator.advance(100, events=10_000)
        batches.earned.sum("piece") / batches.duration.sum()
    """

    def __init__(
        self, net: Net, measures: str | Sequence[str] | None = None, seed: int = 0, stream: int = 0
    ) -> None:
        if not isinstance(net, Net):
            raise SpnlabError("expected a Net, such as spnlab.model(NAME) or spnlab.load_net(FILE) returns")
        if net.untimed:
            raise NotApplicable(f'the net "{net.name}" has no delays: it can be checked, but not run')
        self._net, self._measures, self._time, self._room = (
            net,
            _chosen_measures(net, measures),
            0.0,
            FIRST_ROOM,
        )
        self._programs: dict[str | None, _Program] = {}
        self._until: str | None = None
        while True:
            random = streams.stream(_whole("seed", seed, 0), _whole("stream", stream, 0))
            self._path = ObservedPath(*self._program(None), random, self._room)
            if not self._needs_more_room():
                break

    @property
    def marking(self) -> dict[str, int]:
        """The tokens of each place."""
        return dict(zip(self._net.places, self._path.state.marking.tolist(), strict=False))

    @property
    def time(self) -> float:
        """Since the initial marking."""
        return self._time

    def _program(self, until: str | None) -> _Program:
        if until not in self._programs:
            signals = []
            if until is not None:  # As a measure, it is checked, and may name schedules and indices.
                asking = self._net.with_measures(until=Probability(until)).unfolded
                signals.append(("until", asking.condition(asking.measures["until"].condition)))  # type: ignore[union-attr]
            run = LongRunMeasures(self._net.unfolded, self._measures, signals=signals)
            routes = run.routing.routes(run.compiled, run.statistics([np.empty(0)] * len(run.passages)))
            self._programs[until] = _Program(run, routes)
        return self._programs[until]

    def _move(self, until: str | None) -> None:
        """Go on in a new state, which has the present room and watches that condition."""
        old = self._path
        path = ObservedPath(*self._program(until), Random(), self._room)
        path.go_on_from(old)
        path.state.random.take_from(old.state.random)
        path.state.fault.take_from(old.state.fault)
        take_over(path.tables, path.state)
        self._path, self._until = path, until

    def _needs_more_room(self) -> bool:
        """Any other fault of the path is raised."""
        if self._path.state.fault.code == Failure.CROWDED and self._room < MAX_ROOM:
            self._room *= 4
            return True
        self._path.check(0)
        return False

    def _fill(self, cutting: Cutting, rows: Floats, is_open_ended: bool) -> None:
        while cutting.finished < len(rows):
            path, memory = self._path, [*self._path.memory(), cutting.words]
            saved, before = [array.copy() for array in memory], path.state.serial
            run_pieces(
                path.tables,
                path.state,
                path.averages,
                path.routes,
                path.watch,
                cutting,
                rows.reshape(-1),
                _CHUNK,
            )
            if self._needs_more_room():
                for array, earlier in zip(memory, saved, strict=True):
                    array[:] = earlier
                self._move(self._until)
                continue
            path.check(path.state.serial - before)
            if is_open_ended and path.state.serial - cutting.began >= PATIENCE:
                raise SpnlabError(
                    f'"{self._until}" has not become true in {PATIENCE:,} firings; to wait longer, give `events` too'
                )

    def advance(
        self, pieces: int = 1, events: int | None = None, time: float | None = None, until: str | None = None
    ) -> xr.Dataset:
        """Go on for so many pieces. Each ends at the first of the limits that are given.

        Args:
            pieces: How many.
            events: The firings of a piece.
            time: Its duration. A firing at its very end belongs to it.
            until: A condition on the marking. A piece ends with each firing that makes it true, immediate ones too.
                If it holds at the start, it must first become false.

        Returns:
            A dataset. Over `piece` it has `duration`, `events`, and whether `until` was `reached`. Over `piece` and
            `measure` it has what was `earned`: a reward's sum, or the sum of the times of the passages that ended.
            `passages` has their number, and is 0 for a reward.

        Raises:
            ModelError: If the net goes wrong, or comes to a deadlock while no `time` is given.
        """
        if events is None and time is None and until is None:
            raise SpnlabError("say where a piece ends: give events, time or until")
        if time is not None and not (isinstance(time, numbers.Real) and 0 < float(time) < math.inf):
            raise SpnlabError(f"time must be a positive number, but is {time!r}")
        if not isinstance(until, str | None):
            raise SpnlabError(f'until must be a condition as text, such as "Queue == 0", but is {until!r}')
        if until not in (None, self._until):
            self._move(until)
        run, width = self._path.long_run, len(self._path.long_run.bases) + len(PieceColumn)
        if _whole("pieces", pieces, 0) * width > MAX_NUMBERS:
            raise SpnlabError(f"one call gives at most {MAX_NUMBERS // width:,} pieces of these measures")
        cutting = Cutting(
            events=_LARGEST if events is None else min(_whole("events", events, 1), _LARGEST),
            time=math.inf if time is None else time,
            until=NONE if until is None else run.compiled.tables.n_signals - 1,
            began=self._path.state.serial,
            width=width,
            n_counts=len(run.averages.counts),
            areas=run.averages.areas,
            counts=run.averages.counts,
        )
        rows = np.zeros((int(pieces), width))
        try:
            self._fill(cutting, rows, is_open_ended=events is None and time is None)
        finally:  # What an error or Ctrl-C has cut short belongs to no later piece.
            rest = np.zeros(width)
            run.averages.drain(self._path.averages, rest)
            self._path.tally.sums[:] = 0
            self._time += float(rows[:, 0].sum() + rest[0])
        columns = [run.column_of[name] for name in self._measures]
        is_passage = np.array([name in run.passages for name in self._measures], bool)
        variables = {
            "earned": (("piece", "measure"), rows[:, columns]),
            "passages": (
                ("piece", "measure"),
                (rows[:, [run.bases[k] for k in columns]] * is_passage).astype(np.int64),
            ),
            "duration": ("piece", rows[:, 0]),
            "events": ("piece", rows[:, PieceColumn.FIRINGS].astype(np.int64)),
            "reached": ("piece", rows[:, PieceColumn.REACHED] > 0),
        }
        return xr.Dataset(variables, {"measure": np.array(self._measures, object)})

    def copy(self, stream: int | None = None) -> "Simulator":
        """Another simulator in the same state: the marking, the time, the ages of clocks and the passages under way.

        Args:
            stream: With one, the copy has other random numbers from here on, and what is left of each clock is drawn
                anew, given its age. These numbers also depend on the state, so the copies of another state may use the
                same stream. Without one, the copy has the same future as the original.
        """
        other = copy(self)
        other._move(self._until)
        if stream is not None:
            path, state = other._path, other._path.state
            state.random.take_from(streams.stream(int(state.random.s0), _whole("stream", stream, 0), state.serial))
            redraw(path.tables, state)
        return other
