"""One path of a net, firing by firing."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from spnlab.engine.compile.tables import Compiled, compile_net
from spnlab.engine.core.faults import Failure, raise_fault
from spnlab.engine.core.state import FIRST_ROOM, new_state
from spnlab.engine.core.streams import stream
from spnlab.engine.native.struct import Floats, Ints
from spnlab.errors import ModelError
from spnlab.net import Net
from spnlab.net.schedule import changes_of, timeline
from spnlab.simulation.drivers.averages import begin
from spnlab.simulation.drivers.tracing import Log, run_trace
from spnlab.simulation.rounds import MAX_ROOM

_CHUNK = 1024  # firings between two returns to Python


class _Firings(NamedTuple):
    times: Floats
    transitions: Ints
    markings: Ints
    ended_by: str
    fault: str = ""


def _firings(compiled: Compiled, events: int, until: float, seed: int, room: int = FIRST_ROOM) -> _Firings:
    places, state = len(compiled.net.places), new_state(compiled.tables, stream(seed), room)
    log = Log(horizon=until, times=_CHUNK, transitions=_CHUNK, markings=_CHUNK * places)
    begin(compiled.tables, state)
    chunks = []
    while True:
        made = run_trace(compiled.tables, state, log, min(events, _CHUNK))
        columns = log.times, log.transitions, log.markings.reshape(_CHUNK, places)
        chunks.append([column[:made].copy() for column in columns])
        events -= made
        if not events or log.is_over or state.fault.code:
            break
    if state.fault.code == Failure.CROWDED and room < MAX_ROOM:
        return _firings(compiled, events + sum(len(chunk[0]) for chunk in chunks), until, seed, 4 * room)
    times, transitions, markings = map(np.concatenate, zip(*chunks, strict=True))
    try:
        raise_fault(compiled, state.fault, state.marking)
    except ModelError as error:
        return _Firings(times, transitions, markings, "fault", str(error))
    ended_by = "deadlock" if log.elapsed == math.inf else "until" if log.is_over else "events"
    return _Firings(times, transitions, markings, ended_by)


def _schedule_values(net: Net) -> Floats:
    """By phase and schedule."""
    schedules = [changes_of(schedule, net.values) for schedule in net.schedules.values()]
    begins = timeline(schedules).begins
    return np.array([[net.constant(each.value_at(time)) for each in schedules] for time in begins])


def sample_path(net: Net, events: int, until: float, seed: int) -> xr.Dataset:
    """The first firings of a path, up to the time `until`. A fault of the net ends the path, and is told in it."""
    plain, own = net.unfolded, len(net.places)
    found = _firings(compile_net(plain), events, until, seed)
    initial, markings = np.array(list(net.initial.values()), np.int64), found.markings[:, :own]
    path = xr.Dataset(
        {
            "time": ("event", found.times),
            "transition": ("event", np.array(list(plain.transitions), object)[found.transitions]),
            "marking": (("event", "place"), markings),
            "change": (("event", "place"), np.diff(markings, axis=0, prepend=initial[None])),
            "initial": ("place", initial),
        },
        {"event": np.arange(1, len(markings) + 1), "place": np.array(list(net.places), object)},
        {"seed": seed, "ended_by": found.ended_by, "fault": found.fault},
    )
    if not net.schedules:
        return path
    values, phases = _schedule_values(net), found.markings[:, own:].sum(axis=1)
    return path.assign_coords(schedule=np.array(list(net.schedules), object)).assign(
        scheduled=(("event", "schedule"), values[phases]), initially_scheduled=("schedule", values[0])
    )
