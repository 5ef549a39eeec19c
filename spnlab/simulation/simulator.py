"""The Simulator: one path of a net, in pieces, for estimators of one's own."""

import math
import numbers
import threading
from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

import numpy as np
import xarray as xr

from spnlab.budget.checkpoint import Memory
from spnlab.budget.stop import PATIENCE
from spnlab.engine.compile.layout import NONE
from spnlab.engine.core import streams
from spnlab.engine.core.clocks import redraw
from spnlab.engine.core.faults import Failure
from spnlab.engine.core.state import FIRST_ROOM
from spnlab.engine.core.streams import Random
from spnlab.engine.native.struct import Floats
from spnlab.errors import NetError, NotApplicable, SpnlabError, unknown
from spnlab.net import Net, Probability
from spnlab.net.measures.query import LongRun
from spnlab.simulation.drivers.pieces import Cutting, PieceColumn, run_pieces, take_over
from spnlab.simulation.long_run import LongRunMeasures
from spnlab.simulation.path import ObservedPath
from spnlab.simulation.rounds import MAX_ROOM

MAX_NUMBERS = 10**8
"""Of the pieces that one call may return."""

_CHUNK = 1 << 20  # firings between two returns to Python, at which Ctrl-C is seen and more room can be made
_LARGEST = 2**60


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _whole(name: str, value: Any, least: int) -> int:
    if not (_is_number(value) and least <= value < 2**64 and value == int(value)):
        raise SpnlabError(f"{name} must be a whole number from {least} on, but is {value!r}")
    return int(value)


def _chosen_measures(net: Net, measures: str | Sequence[str] | None) -> list[str]:
    long_run = [name for name in net.measures if isinstance(net.query(name), LongRun)]
    if measures is None:
        return long_run
    if not isinstance(measures, Iterable):
        raise SpnlabError(f"measures must be a name or a list of names, but is {measures!r}")
    names = [measures] if isinstance(measures, str) else list(measures)
    for name in names:
        if not isinstance(name, str) or name not in net.measures:
            raise SpnlabError(unknown("measure", name, net.measures))
        if name not in long_run:
            kind = "is a formula" if name in net.formulas.trees else "has a horizon of its own"
            raise NotApplicable(f'a Simulator sums long-run rewards and passages, and "{name}" {kind}')
    return list(dict.fromkeys(names))


class _Workspaces:
    """The compiled paths in which a simulator and its copies take turns: one for each condition and amount of room.

    Making one takes longer than a thousand firings, so a simulator only keeps its state, as the `words` of
    memory that it loads into one.
    """

    def __init__(self, net: Net, measures: list[str]) -> None:
        self.net, self.measures, self.lock = net, measures, threading.Lock()
        self.labels = xr.Coordinates({"measure": np.array(measures, object)})
        self._made: dict[tuple[str | None, int], tuple[ObservedPath, Memory]] = {}

    def new_path(self, until: str | None, room: int, random: Random) -> ObservedPath:
        """The condition is its last signal."""
        signals = []
        if until is not None:  # As a measure, it is checked, and may name schedules and indices.
            try:
                asking = self.net.with_measures(until=Probability(until)).unfolded
            except NetError as error:
                raise SpnlabError(f"until: {error.problems[0].message}") from None
            signals.append(("until", asking.condition(vars(asking.measures["until"])["condition"])))
        run = LongRunMeasures(self.net.unfolded, self.measures, signals=signals)
        routes = run.routing.routes(run.compiled, run.statistics([np.empty(0)] * len(run.passages)))
        return ObservedPath(run, routes, random, room)

    def loaded(self, until: str | None, room: int, words: Memory | None = None) -> ObservedPath:
        """With these words, or else as it was new."""
        if (until, room) not in self._made:
            path = self.new_path(until, room, streams.stream(0))
            self._made[until, room] = path, _words_of(path)
        path, fresh = self._made[until, room]
        for array, saved in zip(path.memory(), words or fresh, strict=True):
            array[:] = saved
        return path


def _words_of(path: ObservedPath) -> Memory:
    return [array.copy() for array in path.memory()]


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
        self._spaces = _Workspaces(net, _chosen_measures(net, measures))
        self._time = 0.0
        self._room = FIRST_ROOM  # how many clocks or passages the state can hold at once
        self._until: str | None = None
        while True:
            path = self._spaces.new_path(
                None, self._room, streams.stream(_whole("seed", seed, 0), _whole("stream", stream, 0))
            )
            if not self._is_crowded(path):
                break
            self._room *= 4
        self._keep(path)

    @property
    def marking(self) -> dict[str, int]:
        """The tokens of each place."""
        return dict(zip(self._spaces.net.places, self._tokens, strict=False))

    @property
    def time(self) -> float:
        """Since the initial marking."""
        return self._time

    def _keep(self, path: ObservedPath) -> None:
        self._words, self._tokens = _words_of(path), path.state.marking.tolist()

    def _path(self, until: str | None, room: int) -> ObservedPath:
        """The state as it was kept, in the workspace for that condition and that room."""
        path = self._spaces.loaded(self._until, self._room, self._words)
        if (until, room) != (self._until, self._room):
            old, path = path, self._spaces.loaded(until, room)
            path.go_on_from(old)
            take_over(path.tables, path.state)
            self._until, self._room = until, room
            self._keep(path)
        return path

    def _is_crowded(self, path: ObservedPath, firings: int = 0) -> bool:
        """Whether it needs more room. Any other fault of the path is raised."""
        if path.state.fault.code == Failure.CROWDED and self._room < MAX_ROOM:
            return True
        path.check(firings)
        return False

    def _fill(self, path: ObservedPath, cutting: Cutting, rows: Floats, is_open_ended: bool) -> None:
        while cutting.finished < len(rows):
            cut, before = cutting.words.copy(), path.state.serial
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
            if self._is_crowded(path, path.state.serial - before):
                cutting.words[:], path = cut, self._path(self._until, 4 * self._room)
                continue
            self._keep(path)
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
            ModelError: If the net goes wrong, or comes to a deadlock while no `time` is given. The simulator then
                stands where it stood before the call.
        """
        if events is None and time is None and until is None:
            raise SpnlabError("say where a piece ends: give events, time or until")
        if time is not None and not (_is_number(time) and 0 < time < math.inf):
            raise SpnlabError(f"time must be a positive number, but is {time!r}")
        if not isinstance(until, str | None):
            raise SpnlabError(f'until must be a condition as text, such as "Queue == 0", but is {until!r}')
        with self._spaces.lock:
            ahead = copy(self)  # After an error or Ctrl-C, this simulator stands where it stood.
            found = ahead._advance(pieces, events, time, until)
        vars(self).update(vars(ahead))
        return found

    def _advance(self, pieces: int, events: int | None, time: float | None, until: str | None) -> xr.Dataset:
        path, measures = self._path(until, self._room), self._spaces.measures
        run, width = path.long_run, len(path.long_run.bases) + len(PieceColumn)
        if _whole("pieces", pieces, 0) * width > MAX_NUMBERS:
            raise SpnlabError(f"one call gives at most {MAX_NUMBERS // width:,} pieces of these measures")
        cutting = Cutting(
            events=_LARGEST if events is None else min(_whole("events", events, 1), _LARGEST),
            time=math.inf if time is None else time,
            until=NONE if until is None else run.compiled.tables.n_signals - 1,
            began=path.state.serial,
            width=width,
            n_counts=len(run.averages.counts),
            areas=run.averages.areas,
            counts=run.averages.counts,
        )
        rows = np.zeros((int(pieces), width))
        self._fill(path, cutting, rows, is_open_ended=events is None and time is None)
        self._time += float(rows[:, 0].sum())
        columns = [run.column_of[name] for name in measures]
        is_passage = np.array([name in run.passages for name in measures], bool)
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
        return xr.Dataset(variables, self._spaces.labels)

    def __deepcopy__(self, memo: object) -> "Simulator":
        return self.copy()

    def copy(self, stream: int | None = None) -> "Simulator":
        """Another simulator in the same state: the marking, the time, the ages of clocks and the passages under way.

        Args:
            stream: With one, the copy has other random numbers from here on, and what is left of each clock is drawn
                anew, given its age. These numbers also depend on the state, so the copies of another state may use the
                same stream. Without one, the copy has the same future as the original.
        """
        other = copy(self)
        if stream is not None:
            with self._spaces.lock:
                path = self._path(self._until, self._room)
                random = path.state.random
                random.words[:] = streams.stream(
                    int(random.s0), _whole("stream", stream, 0), path.state.serial
                ).words
                redraw(path.tables, path.state)
                other._keep(path)
        return other
