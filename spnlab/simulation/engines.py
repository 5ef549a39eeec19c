"""Which engine makes a run's firings. That follows from the net and the settings, never from the machine."""

from collections.abc import Sequence

import numpy as np

from spnlab.engine.compile.layout import NONE, Kind, Tables
from spnlab.engine.compile.tables import Compiled
from spnlab.engine.lock_step.evaluation import LANE_BY_LANE
from spnlab.errors import NotApplicable, SpnlabError, unknown

AUTO, EVENT, LOCK_STEP = ENGINES = "auto", "event", "lock_step"
WORTH_A_LEAP = 14
"""Batches that leap make a run 20 times as long, so it must be in need of nearly as much."""


def obstacles(compiled: Compiled) -> list[str]:
    """What the net has that the lanes lack."""
    rows, terms, found = np.asarray(compiled.tables.transitions), np.asarray(compiled.tables.terms), []
    is_constant = (terms["code_to"] == 0) & (terms["scale"] == 0)
    for name, row in zip(compiled.net.transitions, rows, strict=True):
        servers = row["servers"]
        is_single = servers != NONE and is_constant[servers] and terms["offset"][servers] == 1
        if row["kind"] == Kind.CLOCKS and not is_single:
            found.append(f'transition "{name}" has a general delay and may have several servers')
        if row["kind"] != Kind.EXPONENTIAL and not is_constant[row["priority"]]:
            found.append(f'the priority of transition "{name}" depends on the marking')
    return found


def is_faster_in_lock_step(net: Tables) -> bool:
    """The lanes look at the whole net in each step, and the event kernel only at what a firing has changed.

    Both sums are nanoseconds for a firing, fitted to 70 nets with AVX2. The second errs on the low side.
    """
    rows, outcomes = np.asarray(net.transitions), np.asarray(net.outcomes)
    arcs = len(net.tests) + (outcomes["changes_to"] - outcomes["changes_from"]).sum()
    clocks, involved = np.isin(rows["kind"], [Kind.CLOCK, Kind.CLOCKS]).sum(), (rows["plain"] == 0).sum()
    in_lock_step = 3.2 + 0.25 * len(rows) + 2 * clocks + 0.17 * arcs + 1.1 * involved + 0.11 * len(net.code)
    slow_before = np.cumsum([0, *np.isin(np.asarray(net.code)["op"], LANE_BY_LANE)])
    computed = np.asarray(net.terms)[np.asarray(net.terms)["listed"] == 0]
    in_lock_step += 8 * (slow_before[computed["code_to"]] - slow_before[computed["code_from"]]).sum()
    by_events = 8.8 + 5 * (outcomes["wakes_to"] - outcomes["wakes_from"]).mean() + 1.3 * np.log2(net.n_leaves)
    return bool(in_lock_step < by_events)


class EngineChoice:
    """For one compiled net. `lacking` is what its measures need that the lanes lack."""

    def __init__(self, asked: str, compiled: Compiled, lacking: Sequence[str] = ()) -> None:
        if asked not in ENGINES:
            raise SpnlabError(unknown("engine", asked, ENGINES))
        reasons = [] if asked == EVENT else [*lacking, *obstacles(compiled)]
        if asked == LOCK_STEP and reasons:
            raise NotApplicable(f"engine=lock_step cannot treat this run: {reasons[0]}; use engine=event")
        self.from_the_start = asked == LOCK_STEP
        self.needs_lanes = self.from_the_start or (
            asked == AUTO and not reasons and is_faster_in_lock_step(compiled.tables)
        )
