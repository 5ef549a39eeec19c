"""The periods of a general clock that outlives other firings, each from its drawing to its firing or loss.

In the clock's own time the marking is a Markov chain. Markings that are vanishing, or in which the clock is
paused, take none of that time, and are removed first.
"""

import numpy as np

from spnlab.errors import NotApplicable
from spnlab.exact.algebra.elimination import eliminate, joined, merged
from spnlab.exact.algebra.machine import Machine
from spnlab.exact.algebra.rules import Moments
from spnlab.exact.graph.arrays import Array, indicator, matrix, onward, total_by
from spnlab.exact.graph.limits import NeedsSimulation, array_steps
from spnlab.exact.graph.reachability import Graph, observation_steps
from spnlab.exact.linear.solver import Solver
from spnlab.exact.linear.squaring import uniformized
from spnlab.exact.linear.uniformization import Sums, quadrature_steps, run_clocks
from spnlab.exact.process.arithmetic import Arithmetic
from spnlab.exact.process.clocks import GeneralClock
from spnlab.net.delays.distributions import landmarks


class Periods:
    """The edges of the embedded chain out of `starts`, as `machine`, and the mean length `sojourn` of each period.

    If the clock's speed is not `even`, the edges share out the mean length by their probability alone.
    """

    def __init__(self, graph: Graph, clock: GeneralClock, starts: Array, order: int, solver: Solver) -> None:
        self.graph, self.clock, self.starts = graph, clock, starts
        size = graph.size
        solver.spend(array_steps(100, len(graph.source)) + observation_steps(graph))
        self.running = clock.lasting & clock.running
        self.instant = clock.lasting & ~clock.running
        speeds = graph.values(graph.net.transitions[clock.name].speed)
        self.speed = np.where(self.running, speeds, 1.0)
        paused = self.instant & ~graph.vanishing
        self.even = not paused.any() and np.ptp(self.speed[self.running]) == 0

        # States below `size` hold the clock, the next `size` have lost it, and the last begin a period.
        self.edges = edges = np.flatnonzero(clock.lasting[graph.source] & ~clock.fires)
        source = graph.source[edges]
        target = graph.target[edges] + np.where(clock.carried[edges], 0, size)
        leaving = total_by(source, graph.weight[edges], size)
        self.pause = np.divide(1, leaving, out=np.zeros(size), where=paused)
        weight = graph.weight[edges] / np.where(self.instant, leaving, self.speed)[source]
        self.jumps = Machine(range(3 * size), source, target, Moments.edge(weight, self.pause[source]))
        entries = Machine(range(3 * size), 2 * size + starts, starts, Moments.edge(np.ones(len(starts)), 0))
        chain, _, _ = eliminate(
            joined(self.jumps, entries), indicator(3 * size, np.flatnonzero(self.instant)), solver.spend
        )

        self.sums = self._run(chain, order, solver)
        start, state, _, during = self.sums
        solver.spend(array_steps(20 * (order + 1), len(state)))
        pauses = total_by(chain.source, chain.moments.terms[1], 3 * size)
        lengths = during[:, 0] * (1 / self.speed + pauses[:size])[state]
        self.sojourn = total_by(start, lengths, size) + pauses[2 * size :]
        self.machine = self._ends(chain.select(chain.target >= size), order)

    def _run(self, chain: Machine, order: int, solver: Solver) -> Sums:
        size, rate = self.graph.size, chain.probability
        moving = (chain.source < size) & (chain.source != chain.target)
        held, begun = moving & (chain.target < size), (chain.source >= size) & (chain.target < size)
        moves = matrix(size, chain.source[held], chain.target[held], rate[held])
        lost = moving & ~held
        steps = uniformized(moves, total_by(chain.source[lost], rate[lost], size))
        first = matrix(size, chain.source[begun] - 2 * size, chain.target[begun], rate[begun])
        distribution_of, distributions = Arithmetic(self.graph.net, solver.spend).distributions(
            self.graph, self.clock.name, self.starts
        )
        solver.spend(len(distributions) * quadrature_steps(0, order))
        self.timeless = np.array([landmarks(distribution).max() == 0 for distribution in distributions])[
            distribution_of
        ]
        try:
            parts = [
                run_clocks(
                    steps, first, self.starts[distribution_of == number], distribution, order, solver.spend
                )
                for number, distribution in enumerate(distributions)
            ]
        except NotApplicable as error:
            raise NeedsSimulation(f'while the clock of "{self.clock.name}" runs, {error}') from None
        return Sums(*map(np.concatenate, zip(*parts, strict=True)))

    def _ends(self, losses: Machine, order: int) -> Machine:
        graph, size, (start, state, at_end, during) = self.graph, self.graph.size, self.sums
        units = self.speed[self.running][0] ** -np.arange(order + 1.0)
        fires = np.flatnonzero(self.clock.fires)
        entry, edge = onward(state, graph.source[fires], size)
        terms = at_end[entry] * graph.weight[fires[edge], None] * units
        fired = Machine(range(size), start[entry], graph.target[fires[edge]], Moments(*terms.T))
        entry, edge = onward(state, losses.source, 3 * size)
        terms = during[entry] * losses.probability[edge, None] * units
        lost = Machine(range(size), start[entry], losses.target[edge] - size, Moments(*terms.T))
        lost = lost.select(~indicator(size, self.starts[self.timeless])[lost.source])
        unrun = losses.select(losses.source >= size)
        weight = Moments.edge(unrun.probability, *[0] * order)
        ends = merged(
            joined(fired, lost, Machine(range(size), unrun.source - 2 * size, unrun.target - size, weight))
        )
        if self.even:
            return ends
        weight = Moments.edge(ends.probability, *[self.sojourn[ends.source]] * order)
        return Machine(ends.states, ends.source, ends.target, weight)

    def spread(self, rates: Array, time: Array, flow: Array, solver: Solver) -> None:
        """From the rates at which periods begin, add the time in each marking and the flow on each edge."""
        graph, size, (start, state, at_end, during) = self.graph, self.graph.size, self.sums
        occupied = total_by(state, rates[start] * np.where(rates[start] > 0, during[:, 0], 0), 3 * size)
        jumps, fires = self.jumps, self.clock.fires
        flow[fires] += (
            total_by(state, rates[start] * at_end[:, 0], size)[graph.source[fires]] * graph.weight[fires]
        )
        arrivals = total_by(jumps.target, occupied[jumps.source] * jumps.probability, 3 * size)
        arrivals[self.starts] += rates[self.starts]
        visits = solver.visits(jumps, indicator(3 * size, np.flatnonzero(self.instant)), arrivals)
        flow[self.edges] += (occupied + visits)[jumps.source] * jumps.probability
        time += occupied[:size] / self.speed + visits[:size] * self.pause
