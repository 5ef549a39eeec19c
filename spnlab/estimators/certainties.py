"""What the reachability graph of a small net settles when a simulation shows nothing."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spnlab.engine.tables import truth
from spnlab.errors import ModelError
from spnlab.net import Mean, Net, Probability, Throughput

if TYPE_CHECKING:
    from spnlab.exact.graph import Graph

_CELLS = 2_000_000  # markings times places, of the largest graph that is built


class Certainties:
    """The graph is built on first use, which most runs never come to."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self._constants: dict[str, float | None] = {}

    @cached_property
    def graph(self) -> "Graph":
        from spnlab.exact.graph import reachability_graph

        return reachability_graph(self.net, _CELLS // (len(self.net.places) + 10), partial=True)

    def check_time(self) -> None:
        """Fail if the net can reach a timeless trap. Of two general clocks, one may never win, so then no."""
        if (
            sum(transition.is_general for transition in self.net.transitions.values()) < 2
            and self.graph.trapped.any()
        ):
            raise ModelError(
                "time cannot advance: immediate transitions fire for ever from the marking "
                + self.graph.describe(self.graph.trapped.argmax())
            )

    def _constant(self, name: str) -> float | None:
        measure, graph = self.net.measures[name], self.graph
        if not graph.complete:
            return None
        if isinstance(measure, Throughput):
            return None if graph.fires(measure.transitions).any() else 0.0
        assert isinstance(measure, Mean | Probability)
        expr = measure.expression if isinstance(measure, Mean) else truth(self.net, measure.condition)
        values = np.unique(graph.values(expr)[~graph.vanishing])
        return float(values[0]) if len(values) == 1 and np.isfinite(values[0]) else None

    def constant(self, name: str) -> float | None:
        """The value of a time average, if it is the same in every tangible marking."""
        if name not in self._constants:
            self._constants[name] = self._constant(name)
        return self._constants[name]
