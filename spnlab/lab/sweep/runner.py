"""Many runs into one store, one after another or through a launcher. A failure does not stop the others."""

import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from spnlab.budget.runtime import Progress, Runtime
from spnlab.errors import SpnlabError
from spnlab.lab.config.preparation import PreparedRun
from spnlab.lab.config.settings import Config
from spnlab.lab.estimation import worker_count
from spnlab.lab.store.folder import Store
from spnlab.lab.sweep.outcome import RunOutcome, complete, rejection

Planned = tuple[Config, PreparedRun | SpnlabError]

_COUNT_SECONDS = 2.0


def checkpoint_seconds() -> float:
    try:
        return float(os.environ.get("SPNLAB_CHECKPOINT_SECONDS", Runtime.checkpoint_seconds))
    except ValueError:
        raise SpnlabError("SPNLAB_CHECKPOINT_SECONDS must be a number") from None


@dataclass(frozen=True)
class Sweep:
    """How runs are carried out; nothing here changes a result.

    `launcher` is the node `hydra.launcher` of a config. `again` ignores what the store has.
    `watch` is told how many runs have ended, how many there are, and where the present one stands.
    """

    store: Store = field(default_factory=Store.at)
    workers: int | None = None
    launcher: Mapping[str, Any] | None = None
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

    def _complete(self, runs: Sequence[PreparedRun]) -> list[RunOutcome]:
        workers = worker_count(self.workers)
        if self.launcher:
            from spnlab.lab.sweep.launchers import launch

            asked = None if self.workers is None else workers
            with self._counting(runs):
                return launch(runs, self.launcher, self.store, asked, checkpoint_seconds(), self.again)
        outcomes = []
        for ended, run in enumerate(runs):
            self.watch(ended, len(runs), None)
            runtime = Runtime(workers, partial(self.watch, ended, len(runs)), None, checkpoint_seconds())
            outcomes.append(complete(run, self.store, runtime, self.again))
        return outcomes

    def run(self, planned: Sequence[Planned]) -> list[RunOutcome]:
        """The outcome of each config, which comes prepared or with the reason why it is not."""
        worker_count(self.workers)
        self.store.open()
        ended = iter(self._complete([run for _, run in planned if isinstance(run, PreparedRun)]))
        return [
            next(ended) if isinstance(run, PreparedRun) else rejection(config, run, self.store)
            for config, run in planned
        ]
