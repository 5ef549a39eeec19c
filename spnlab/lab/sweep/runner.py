"""Many runs into one store, one after another or through a launcher. A failure does not stop the others."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import xarray as xr

from spnlab.budget.runtime import Progress, Runtime
from spnlab.errors import SpnlabError
from spnlab.lab.config.preparation import PreparedRun
from spnlab.lab.config.settings import Config
from spnlab.lab.estimation import worker_count
from spnlab.lab.store.folder import Store
from spnlab.lab.sweep.outcome import RunOutcome, complete, rejection

Planned = tuple[Config, PreparedRun | SpnlabError]


@dataclass(frozen=True)
class Sweep:
    """How runs are carried out; nothing here changes a result.

    `launch` has the runs made by other processes. `again` ignores what the store has.
    `watch` is told how many runs have ended, how many there are, and where the present one stands.
    """

    store: Store = field(default_factory=Store.at)
    workers: int | None = None
    launch: Callable[["Sweep", Sequence[PreparedRun]], Iterator[RunOutcome]] | None = None
    again: bool = False
    watch: Callable[[int, int, Progress | None], None] = lambda ended, total, progress: None

    def runtime(self, ended: int = 0, total: int = 1) -> Runtime:
        """That of a run in this process."""
        workers = worker_count(self.workers)
        try:
            seconds = float(os.environ.get("SPNLAB_CHECKPOINT_SECONDS", Runtime.checkpoint_seconds))
        except ValueError:
            raise SpnlabError("SPNLAB_CHECKPOINT_SECONDS must be a number") from None
        return Runtime(workers, partial(self.watch, ended, total), None, seconds)

    def _in_turn(self, runs: Sequence[PreparedRun]) -> Iterator[RunOutcome]:
        for ended, run in enumerate(runs):
            self.watch(ended, len(runs), None)
            yield complete(run, self.store, self.runtime(ended, len(runs)), self.again)

    def run(self, planned: Sequence[Planned]) -> list[RunOutcome]:
        """The outcome of each config, which comes prepared or with the reason why it is not."""
        worker_count(self.workers)
        self.store.open()
        runs = [run for _, run in planned if isinstance(run, PreparedRun)]
        ended = self.launch(self, runs) if self.launch else self._in_turn(runs)
        return [
            next(ended) if isinstance(run, PreparedRun) else rejection(config, run, self.store)
            for config, run in planned
        ]

    def results(self, runs: Sequence[PreparedRun]) -> list[xr.Dataset | SpnlabError]:
        """The result of each run, or why it has none."""
        outcomes = self.run([(run.config, run) for run in runs])
        return [outcome.exception() if outcome.result is None else outcome.result for outcome in outcomes]
