"""A net and a reward over time, on the tangible markings from which something can still be earned."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from spnlab.exact.algebra.elimination import eliminate
from spnlab.exact.algebra.machine import Machine
from spnlab.exact.algebra.rules import Moments
from spnlab.exact.graph.arrays import Array, indicator, matrix, reachable, reaching, total_by
from spnlab.exact.graph.limits import NeedsSimulation, array_steps
from spnlab.exact.graph.reachability import Graph
from spnlab.exact.process.arithmetic import Arithmetic
from spnlab.exact.process.clocks import GeneralClock, general_clocks
from spnlab.exact.process.embedding import refuse_traps
from spnlab.net.delays.distributions import Distribution, atoms

NO_CLOCK = -1


class Timer(NamedTuple):
    """A general clock as it is drawn."""

    distribution: Distribution
    speed: float


class EarningProcess(NamedTuple):
    """At most one general clock runs. A period lasts while one does, or while none does.

    What the immediate firings earn counts for the timed firing that sets them off.
    """

    start: Array  # the distribution at time 0
    at_once: float  # what the immediate firings earn before that
    moves: csr_array  # the rates of the exponential firings within a period
    restarts: csr_array  # the rates of those that begin a new period
    exits: Array  # the rate of `restarts`, and of firings after which nothing more is earned
    rates: Array  # what a marking earns in a unit of time, its exponential firings included
    fires: csr_array  # where the firing of the general clock leads
    amounts: Array  # what that firing earns
    timer_of: Array  # the timer of a period that begins in a marking, or NO_CLOCK
    timers: list[Timer]

    def earns_at_fixed_instants(self) -> bool:
        """Whether a firing that earns may be timed by fixed delays alone."""
        has_atoms = np.array([*(bool(atoms(timer.distribution)) for timer in self.timers), False])[
            self.timer_of
        ]
        onward = diags_array(has_atoms.astype(float)) @ (self.moves + self.fires)
        return bool((reachable(onward.tocsr(), self.start > 0) & has_atoms & (self.amounts != 0)).any())


def _refuse_overlap(graph: Graph, clocks: list[GeneralClock]) -> None:
    held = {clock.name: clock.set | clock.lasting for clock in clocks}
    if clocks and (crowded := np.sum(list(held.values()), axis=0) > 1).any():
        state = crowded.argmax()
        first, second, *_ = (name for name, states in held.items() if states[state])
        raise NeedsSimulation(
            f'over time, one general clock may run at a time, but "{first}" and "{second}" are both set in '
            f"the marking {graph.describe(state)}"
        )


def _timers(graph: Graph, clocks: list[GeneralClock], arithmetic: Arithmetic) -> tuple[Array, list[Timer]]:
    timer_of, timers = np.full(graph.size, NO_CLOCK), list[Timer]()
    for clock in clocks:
        held = (clock.set | clock.lasting) & ~graph.vanishing
        speeds = graph.values(graph.net.transitions[clock.name].speed)[held]
        if (held & ~clock.running).any() or np.ptp(speeds) > 0:
            raise NeedsSimulation(
                f'the clock of "{clock.name}" changes its speed or pauses, which is not solved over time'
            )
        drawn, distributions = arithmetic.distributions(graph, clock.name, np.flatnonzero(held))
        timer_of[held] = len(timers) + drawn
        timers += [Timer(distribution, float(speeds[0])) for distribution in distributions]
    return timer_of, timers


def _timed_edges(
    graph: Graph, clocks: list[GeneralClock], start: int, amounts: Array, arithmetic: Arithmetic
) -> Machine:
    """The edges with their amounts for times, and with the vanishing markings removed.

    Each marking stands three times: as a source or with a clock that has an age, as a target without one, and as
    the source of a general firing. The last state leads to the start.
    """
    size, source, target = graph.size, graph.source, graph.target
    carried, general = np.zeros((2, len(source)), bool)
    for clock in clocks:
        carried |= clock.carried
        general |= clock.fires
    instant = graph.vanishing[source]
    aged = ~instant | indicator(size, target[carried])[source]
    sources = [(source + 2 * size * general)[aged], source[instant] + size, [3 * size]]
    targets = [(target + size * ~carried)[aged], target[instant] + size, [start + size]]
    weights = [graph.weight[aged], graph.weight[instant], np.ones(1)]
    weight = Moments.edge(np.concatenate(weights), np.concatenate([amounts[aged], amounts[instant], [0.0]]))
    machine = Machine(range(3 * size + 1), np.concatenate(sources), np.concatenate(targets), weight)
    if not instant.any():
        return machine
    vanishing = graph.vanishing[machine.source % size] & (machine.source < 2 * size)
    return eliminate(machine, indicator(machine.size, machine.source[vanishing]), arithmetic.spend)[0]


def earning_process(
    graph: Graph, start: int, rates: Array, amounts: Array, arithmetic: Arithmetic
) -> EarningProcess:
    """From the marking `start`, where each marking earns at its rate and each edge its amount."""
    arithmetic.spend(array_steps(100, len(graph.source)))
    refuse_traps(graph)
    size, clocks = graph.size, general_clocks(graph, arithmetic)
    _refuse_overlap(graph, clocks)
    timer_of, timers = _timers(graph, clocks, arithmetic)
    machine = _timed_edges(graph, clocks, start, amounts, arithmetic)
    weight, earned = machine.moments.terms
    source, target = machine.source % size, machine.target % size
    entering, exponential = machine.source == 3 * size, machine.source < size
    general = ~entering & ~exponential
    rates = rates + total_by(source[exponential], earned[exponential], size)
    amounts = total_by(source[general], earned[general], size)
    first = total_by(target[entering], weight[entering], size)

    links = matrix(size, source[~entering], target[~entering])
    kept = reachable(links, first > 0) & reaching(links, (rates != 0) | (amounts != 0))
    number = np.cumsum(kept) - 1

    def among_kept(edges: Array) -> csr_array:
        edges = edges & kept[source] & kept[target]
        return matrix(int(kept.sum()), number[source[edges]], number[target[edges]], weight[edges])

    unclocked = timer_of == NO_CLOCK
    within = exponential & kept[target] & ((machine.target < size) | (unclocked[source] & unclocked[target]))
    ending = exponential & ~within
    return EarningProcess(
        start=first[kept],
        at_once=float(earned[entering].sum()),
        moves=among_kept(within & (source != target)),
        restarts=among_kept(ending),
        exits=total_by(source[ending], weight[ending], size)[kept],
        rates=rates[kept],
        fires=among_kept(general),
        amounts=amounts[kept],
        timer_of=timer_of[kept],
        timers=timers,
    )
