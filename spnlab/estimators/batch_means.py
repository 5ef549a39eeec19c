"""Long-run measures by batch means, with the warm-up and the batch size found as the run goes.

Each stream is one long path, cut into batches of equally many firings. A run stops when its batches are
nearly uncorrelated and its interval is narrow enough. The correlation is taken about the mean of all streams,
so it also shows streams that drift or that settle in different parts of the net.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from spnlab.engine.averages import begin, run_averages
from spnlab.engine.faults import raise_fault
from spnlab.engine.state import fingerprint, new_state
from spnlab.engine.streams import Random
from spnlab.engine.struct import Floats
from spnlab.engine.tables import Compiled, compile_net
from spnlab.estimators import intervals
from spnlab.estimators.batches import Batches
from spnlab.estimators.result import Row
from spnlab.estimators.runner import STREAMS, Memory, Runner, Verdict, judge_rows, simulate
from spnlab.estimators.runtime import Runtime
from spnlab.estimators.stopping import Stop
from spnlab.estimators.time_averages import TimeAverages
from spnlab.net import Net
from spnlab.net.measure import TimeAverage

_FIRST_SIZE = 1024
_MOST_CORRELATION = 0.2
_CORRELATED = (
    "successive batches are still correlated, so the interval may be too narrow: "
    "the net mixes slowly, has no steady state, or has several"
)


def objections(net: Net, measure: str) -> list[str]:
    if isinstance(net.measures[measure], TimeAverage):
        return []
    return ["it is no long-run measure; use replications"]


class _Path:
    def __init__(self, compiled: Compiled, averages: TimeAverages, random: Random, room: int) -> None:
        self.compiled, self.averages = compiled, averages
        self.state = new_state(compiled.tables, random, room)
        self.accumulator = averages.accumulator()
        self.visited = np.zeros(64, np.int64)  # fingerprints of recent states, for a net without chance
        begin(compiled.tables, self.state)

    @property
    def is_periodic(self) -> bool:
        """Whether the path is sure to repeat what it has shown."""
        return not self.state.by_chance and self.visited[0] != 0 and self.visited[0] in self.visited[1:]

    def memory(self) -> Memory:
        return [*self.state.memory(), self.visited]

    def run(self, units: int, events: int, sums: Floats) -> tuple[int, int]:
        firings = min(units, events)
        run_averages(self.compiled.tables, self.state, self.accumulator, firings)
        raise_fault(self.compiled, self.state.fault, self.state.marking)
        self.averages.drain(self.accumulator, sums)
        if firings == units and not self.state.by_chance:
            self.visited[:] = [fingerprint(self.state), *self.visited[:-1]]
        return firings, firings


def warm_up(numerators: Floats, denominators: Floats) -> int:
    """How many batches to drop from each stream: the first, and any more that stand out from the later half."""
    half = numerators.shape[1] // 2
    if half < 4 or not denominators[:, half:].sum() > 0:
        return min(half, 1)
    residuals = numerators - denominators * numerators[:, half:].sum() / denominators[:, half:].sum()
    noise = residuals[:, half:].std() * np.sqrt(len(residuals))
    return next((batch for batch in range(1, half) if abs(residuals[:, batch].sum()) <= 3 * noise), half)


def correlated_interval(value: intervals.Linearised, stop: Stop, bounds: tuple[float, float]) -> Row:
    """The interval from errors by stream and batch, widened for what correlation is left between batches."""
    errors = value.errors / np.abs(value.errors).max()
    pairs = errors[:, 1:] * errors[:, :-1]
    correlation = min(max(pairs.mean() / (errors**2).mean(), 0), 0.99) if pairs.size else 0
    inflation = min((1 + correlation) / (1 - correlation), errors.shape[1])
    doubt = _CORRELATED if correlation > _MOST_CORRELATION else ""
    return intervals.interval(value, stop, bounds, inflation, doubt)


def estimate(
    net: Net, measures: Sequence[str], stop: Stop, seed: int, runtime: Runtime, *, streams: int = STREAMS
) -> xr.Dataset:
    averages = TimeAverages(net, measures)
    compiled = compile_net(net, averages.signals)

    def method(runner: Runner) -> xr.Dataset:
        paths = [_Path(compiled, averages, random, runner.room) for random in runner.randoms()]
        batches = Batches(paths, averages.columns, _FIRST_SIZE)

        def summarise() -> tuple[dict[str, Row], list[str], list[int]]:
            rows, unseen, dropped, sums = {}, [], [], batches.sums
            for column, name in enumerate(measures, start=1):
                dropped.append(skip := warm_up(sums[..., column], sums[..., 0]))
                value = intervals.ratio(sums[:, skip:, column], sums[:, skip:, 0])
                if averages.signal_of.get(name) in compiled.frozen:
                    rows[name] = intervals.certain(paths[0].state.signals[averages.signal_of[name]])
                elif intervals.varies(value):
                    rows[name] = correlated_interval(value, stop, averages.bounds(name))
                elif batches.complete and paths[0].is_periodic:
                    rows[name] = intervals.certain(value.estimate)
                else:
                    rows[name] = intervals.never_varied(
                        value.estimate, value.errors.size, stop, averages.bounds(name)
                    )
                    unseen.append(name)
            return rows, unseen, dropped

        def judge() -> Verdict:
            return judge_rows(*summarise()[:2])

        batches.fill(runner, "batches", compiled, judge)
        rows, _, dropped = summarise()
        warm = ("measure", np.array(dropped) * batches.size)
        return runner.result(rows).assign(warm_up=warm, batch_size=batches.size)

    return simulate(method, stop, seed, runtime, streams)
