"""Many runs into one store, one after another or through a launcher. A failure does not stop the others."""

import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import xarray as xr

from spnlab.budget.runtime import Progress, Runtime
from spnlab.errors import SpnlabError
from spnlab.lab.config.preparation import PreparedRun
from spnlab.lab.config.settings import Config
from spnlab.lab.estimation import worker_count
from spnlab.lab.store.folder import Store
from spnlab.lab.sweep.outcome import RunOutcome, complete, rejection

Planned = tuple[Config, PreparedRun | SpnlabError]

_COUNT_SECONDS = 2.0


@dataclass(frozen=True)
class Sweep:
    """How runs are carried out; nothing here changes a result.

    `launcher` is the node `hydra.launcher` of a config, or empty. `again` ignores what the store has.
    `watch` is told how many runs have ended, how many there are, and where the present one stands.
    """

    store: Store = field(default_factory=Store.at)
    workers: int | None = None
    launcher: Mapping[str, Any] = field(default_factory=dict)
    again: bool = False
    watch: Callable[[int, int, Progress | None], None] = lambda ended, total, progress: None

    @contextmanager
    def _counting(self, runs: Sequence[PreparedRun]) -> Iterator[None]:
        """While other processes make the runs, their progress is the number of results in the store."""
        over, names = threading.Event(), {self.store.path(run.id).name for run in runs}

        def count() -> None:
            while not over.wait(_COUNT_SECONDS):
                with suppress(OSError):
                    ended = len(names.intersection(os.listdir(self.store.folder)))
                    self.watch(min(ended, len(names) - 1), len(names), None)

        threading.Thread(target=count, daemon=True).start()
        try:
            yield
        finally:
            over.set()

    def runtime(self, ended: int = 0, total: int = 1) -> Runtime:
        """That of a run in this process."""
        workers = worker_count(self.workers)
        try:
            seconds = float(os.environ.get("SPNLAB_CHECKPOINT_SECONDS", Runtime.checkpoint_seconds))
        except ValueError:
            raise SpnlabError("SPNLAB_CHECKPOINT_SECONDS must be a number") from None
        return Runtime(workers, partial(self.watch, ended, total), None, seconds)

    def _launched(self, runs: Sequence[PreparedRun]) -> Iterator[RunOutcome]:
        from spnlab.lab.sweep.launchers import Launch, check_launcher, run_in_shares

        check_launcher(self.launcher)
        with self._counting(runs):
            outcomes = {}
            for run in runs:
                if not self.again and (result := self.store.find(run.id)) is not None:
                    outcomes[run.id] = RunOutcome(run.command, result, found=True)
            if new := list({run.id: run for run in runs if run.id not in outcomes}.values()):
                launch = Launch.create(
                    self.launcher, len(new), self.store, self.workers, self.runtime(), self.again
                )
                outcomes |= run_in_shares(new, launch)
        return (outcomes[run.id] for run in runs)

    def _in_turn(self, runs: Sequence[PreparedRun]) -> Iterator[RunOutcome]:
        for ended, run in enumerate(runs):
            self.watch(ended, len(runs), None)
            yield complete(run, self.store, self.runtime(ended, len(runs)), self.again)

    def run(self, planned: Sequence[Planned]) -> list[RunOutcome]:
        """The outcome of each config, which comes prepared or with the reason why it is not."""
        worker_count(self.workers)
        self.store.open()
        runs = [run for _, run in planned if isinstance(run, PreparedRun)]
        ended = self._launched(runs) if self.launcher else self._in_turn(runs)
        return [
            next(ended) if isinstance(run, PreparedRun) else rejection(config, run, self.store)
            for config, run in planned
        ]

    def results(self, runs: Sequence[PreparedRun]) -> list[xr.Dataset | SpnlabError]:
        """The result of each run, or why it has none."""
        outcomes = self.run([(run.config, run) for run in runs])
        return [outcome.exception() if outcome.result is None else outcome.result for outcome in outcomes]
