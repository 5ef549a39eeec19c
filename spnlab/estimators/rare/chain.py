"""The Markov chain of a reduced model, and the solver that finds a rough value for each of its markings.

The solvers of spnlab.exact go forward from the start to full precision. Here every marking needs its own value, and
an error costs only time.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from spnlab.engine.native.struct import Floats
from spnlab.exact.graph.reachability import Graph
from spnlab.net.expression import Expr

STEP_OVERHEAD = 20_000  # the multiplications that a step's calls from Python are worth
MOST_ITERATION = 3e8  # multiplications, for one solution
_MOST_ELIMINATION = 2e9
_FIRST_STEPS = 16  # between the first two looks at whether the values have settled
_SETTLED = 0.01  # the relative change of a value between two looks
_DECAY = 1e-13  # of a path at each firing, so that markings with no way back have a finite value


class ReducedChain:
    """Masks over the markings of a `graph`, and `lost` over its edges: those on which a run meets its taboo."""

    def __init__(self, graph: Graph, target: Expr, taboo: Expr) -> None:
        self.graph, self.arrived, banned = graph, graph.values(target) > 0, graph.values(taboo) > 0
        self.is_explored = np.arange(graph.size) < graph.expanded
        self.lost = banned[graph.target] & ~banned[graph.source] & ~self.arrived[graph.target]


def iterates(
    moves: sparse.csr_array, values: Floats, gains: Floats | float, most: float
) -> Iterator[tuple[int, Floats]]:
    """Of x = gains + moves x, each with the steps since the last: half as many again each time, to `most` in all."""
    done = 0
    while count := int(min(max(done // 2, _FIRST_STEPS), most - done)):
        for _ in range(count):
            values = moves @ values + gains
        done += count
        yield count, values


def iterated(moves: sparse.csr_array, gains: Floats) -> Floats:
    before = gains
    for _, values in iterates(moves, gains, gains, 2 * MOST_ITERATION / (moves.nnz + STEP_OVERHEAD)):
        if (values <= before * (1 + _SETTLED)).all():
            return values
        before = values
    return before


def solver(moves: sparse.csr_array) -> Callable[[Floats], Floats]:
    """Solves x = gains + moves x. Neither way subtracts off the diagonal, so tiny entries keep their digits."""
    size, edges = moves.shape[0], moves.tocoo()
    width = int((edges.col - edges.row).max(initial=0))  # of the dense block that elimination meets, roughly
    if size * width**2 > _MOST_ELIMINATION:
        return partial(iterated, moves)
    system = (sparse.diags_array(np.full(size, 1 + _DECAY)) - moves).tocsc()
    factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return lambda gains: factors.solve(gains).clip(0)
