"""How a probe's excursion moves time averages and passage times."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from spnlab.answers.answer import Answer
from spnlab.engine.core.state import State
from spnlab.engine.native.struct import Floats
from spnlab.net import Net, Passage
from spnlab.net.analysis.dependence import changes
from spnlab.net.expression import linear, names
from spnlab.net.measures.measure import labels
from spnlab.simulation.checks.checked_run import CheckedRun, Excess, Gauges, through
from spnlab.simulation.checks.probes.driver import TIME
from spnlab.simulation.drivers.averages import Feed
from spnlab.simulation.long_run import LongRunMeasures

_LARGEST_STRETCH = 2.0  # of a passage, beyond which it moves a quantile or a distribution function no further


def _stand_ins(net: Net, passage: Passage) -> tuple[set[str], set[str]]:
    """Places that hold the passages under way, and transitions that move them on: exactly so only for `through`."""
    if passage.through or passage.stop is None:
        places = set(passage.through)
        return places, {name for name, each in net.transitions.items() if places & each.inputs.keys()}
    stop = passage.stop
    if stop.transitions:
        places = {place for name in stop.transitions for place in net.transitions[name].inputs}
        return places, set(stop.transitions)
    tested = {
        place for test in (stop.before, stop.after) if test is not None for place in names(net.bind(test))
    }
    return set(), {name for name, each in net.transitions.items() if tested & changes(each)}


class CheckedLongRun(CheckedRun):
    """Probes do not follow passages. By Little's law, they sum the tokens under way and the firings that move them."""

    def __init__(self, run: LongRunMeasures, states: Sequence[State]) -> None:
        net, self.long_run = run.net, run
        gauges = Gauges(run.averages.columns, areas=run.averages.areas, counts=[*run.averages.counts])
        self._columns = {}
        for name, passage in run.passages.items():
            places, transitions = _stand_ins(net, passage)
            self._columns[name] = column = gauges.columns
            gauges.tokens += [Feed(column, cell) for cell, each in enumerate(net.places) if each in places]
            gauges.counts += [
                Feed(column + 1, k) for k, each in enumerate(net.transitions) if each in transitions
            ]
            gauges.columns += 2
        super().__init__(run.compiled, run.names, states, run.state_space, gauges)

    def bounds(self, label: str) -> tuple[float, float]:
        if label in self.net.formulas.trees:
            return -math.inf, math.inf
        if label in self.long_run.averages.names:
            lowest, highest = self.long_run.averages.bounds(label)
            signal = self.long_run.averages.signal_of.get(label)
            is_paid = any(each.signal == signal for each in self.compiled.amounts)
            form = None if signal is None or is_paid else linear(self.long_run.averages.signals[signal][1])
            return (0 if form and min(form[1], *form[0].values(), 0) == 0 else lowest), highest
        for name, passage in self.long_run.passages.items():
            if label in (f"{name}.{function}" for function in passage.functions):
                return -math.inf, math.inf
            if label.startswith(f"{name}.cdf("):
                return 0, 1
        return 0, math.inf

    def _of_passage(
        self, name: str, sums: Floats, usual: Floats, rows: Mapping[str, Answer]
    ) -> dict[str, Excess]:
        """An excursion counts as so many passages of one length, each `stretch` times the usual mean."""
        column, mean = self._columns[name], rows[name].estimate
        if not usual[column + 1] > 0:
            return {}
        # All three are in units of time: how long the usual path takes for one firing, for as many, and for that area.
        one = usual[TIME] / usual[column + 1]
        passages = np.maximum(sums[:, column + 1], 1) * one
        area = sums[:, column] * usual[TIME] / usual[column] if usual[column] > 0 else sums[:, TIME]
        stretch = area / passages
        orders = {name: 1, f"{name}.variance": 2}
        orders |= {
            f"{name}.moment{order}": order for order in range(2, self.long_run.passages[name].moments + 1)
        }
        found = {}
        for label in labels(name, self.net.measures[name]):
            if label in orders:
                with np.errstate(over="ignore"):
                    change = (stretch ** orders[label] - 1) * np.float64(mean) ** orders[label]
            else:
                change = (np.minimum(stretch, _LARGEST_STRETCH) - 1) * rows[label].estimate
            found[label] = Excess(passages * change, rough=True)
        return found

    def excess(self, sums: Floats, usual: Floats, rows: Mapping[str, Answer]) -> dict[str, Excess]:
        found, rows = {}, self.long_run.operand_rows | dict(rows)
        for name in self.long_run.averages.names:
            found[name] = Excess(sums[:, self.long_run.column_of[name]] - rows[name].estimate * sums[:, TIME])
        for name in self.long_run.passages:
            found |= self._of_passage(name, sums, usual, rows)
        return found | {name: through(gradient, found) for name, gradient in self.long_run.gradients.items()}
