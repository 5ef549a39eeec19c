"""Solvers that use the moment algebra, in any kind of number."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spnlab.exact.algebra.elimination import (
    Frame,
    Round,
    eliminate,
    framed,
    in_field,
    weight_of_goal,
    within_frame,
)
from spnlab.exact.algebra.fields import from_field
from spnlab.exact.algebra.machine import Machine
from spnlab.exact.algebra.rules import Moments
from spnlab.exact.algebra.trajectories import dense_passage
from spnlab.exact.graph.arrays import Array, indicator
from spnlab.exact.linear.solver import Solver, guarded

_EFFORT, _EFFORT_PER_EDGE = 2e7, 30
"""The edges to handle, in all and for each that there is at first, before floats go to the compiled solver."""


@dataclass
class Algebraic(Solver):
    """Solves by the three rules, on the sparse machine. `operations` counts the uses of the induction rule."""

    operations: int = 0

    def _reduce(
        self, machine: Machine, inside: Array, start: Array, goal: Array
    ) -> tuple[Machine, Array, list[Round]]:
        self.used["sparse FPT algorithm"] = None
        effort = _EFFORT + _EFFORT_PER_EDGE * (len(machine.source) + machine.size)
        if start.dtype == object:
            effort = np.inf
        frame = in_field(framed(machine, inside, start, goal))
        rest, pending, rounds = eliminate(frame, within_frame(inside), self.spend, effort)
        self.operations += sum(done.operations for done in rounds)
        return rest, pending, rounds

    def visits(self, machine: Machine, inside: Array, start: Array) -> Array:
        if start.dtype == object:
            return np.array([from_field(x) for x in self._visits(machine, inside, start)], object)
        return guarded(partial(self._visits, machine, inside), start, inside)

    def steady_visits(self, machine: Machine) -> None:
        """The rules come before any iteration."""

    def _visits(self, machine: Machine, inside: Array, start: Array) -> Array:
        rest, pending, rounds = self._reduce(machine.up_to(0), inside, start, ~inside)
        entry = indicator(rest.size, machine.size + Frame.ENTRY)
        visits = rest.unit(entry)
        if pending.any():
            visits = super().visits(rest, pending | entry, visits)
        with np.errstate(all="ignore"):
            for source, target, gain, _ in reversed(rounds):
                np.add.at(visits, target, visits[source] * gain)
        return visits[: machine.size]

    def passage(self, machine: Machine, inside: Array, start: Array, goal: Array) -> Moments:
        rest, pending, _ = self._reduce(machine, inside, start, goal)
        if not pending.any():
            return weight_of_goal(rest)
        entry, arrival = (indicator(rest.size, machine.size + state) for state in (Frame.ENTRY, Frame.GOAL))
        return super().passage(rest, pending | entry, rest.unit(entry), arrival)


class Dense(Algebraic):
    """Solves passages as Kim et al. print it."""

    def passage(self, machine: Machine, inside: Array, start: Array, goal: Array) -> Moments:
        self.used["dense FPT algorithm"] = None
        weight, steps = dense_passage(machine, inside, start, goal, self.spend)
        self.operations += steps
        return weight


class Transfer(Algebraic):
    """Solves passages by differentiating the transfer function."""

    def passage(self, machine: Machine, inside: Array, start: Array, goal: Array) -> Moments:
        from spnlab.exact.algebra.transfer import transfer_passage  # SymPy is slow to import.

        self.used["transfer function"] = None
        return transfer_passage(machine, inside, start, goal, self.spend)
