"""Each run as a job of Hydra's own, for what only Hydra does: searching sweepers, callbacks, a job's folder.

A job returns its estimate, or a list if it has several measures. That is what a sweeper minimises.
"""

import os
import re
import shutil
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import env_override
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from spnlab.atomic import write_file
from spnlab.budget.runtime import Runtime, available_cores
from spnlab.errors import SpnlabError
from spnlab.lab.config.application import explaining_errors
from spnlab.lab.config.internals import hydra_main
from spnlab.lab.config.plugins import load_plugins
from spnlab.lab.config.preparation import prepare
from spnlab.lab.config.request import Request
from spnlab.lab.config.resolution import JobConfig, check_used
from spnlab.lab.config.settings import escaped, literal
from spnlab.lab.estimation import worker_count
from spnlab.lab.sweep.journal import Journal
from spnlab.lab.sweep.launchers import check_launcher, divide, sized, thread_limits
from spnlab.lab.sweep.outcome import RunOutcome, complete, rejection
from spnlab.lab.sweep.runner import Sweep, checkpoint_seconds
from spnlab.lab.sweep.submitted import checkpoint_interval, ending_at_last_timeout, minding_jobs


class EndedJobs(NamedTuple):
    """Each run's outcome and `output`, the measures that were left out, and the file with a search's best."""

    outcomes: list[RunOutcome]
    outputs: list[str | None]
    left_out: list[dict[str, str]]
    best: Path | None


@dataclass(frozen=True)
class _RunTask:
    """`objectives` is the number of estimates that a search wants of each run."""

    journal: Journal
    runtime: Runtime
    again: bool
    typed: frozenset[str]
    objectives: int | None

    def __call__(self, job: DictConfig) -> float | list[float]:
        hydra, store = HydraConfig.get(), self.journal.store
        number = OmegaConf.select(hydra, "job.num", default=0)  # type: ignore[arg-type]
        with ending_at_last_timeout(), explaining_errors():
            load_plugins()
            resolved = JobConfig(job, hydra.runtime.choices).resolve(self.typed)
            try:
                run = prepare(resolved.config, Path(hydra.runtime.cwd))
            except SpnlabError as error:
                self.journal.add(number, "", rejection(resolved.config, error, store))
                raise
            measures = run.config["measure"]
            if self.objectives not in (None, len(measures)):
                raise SpnlabError(
                    f"the sweeper takes {self.objectives} of the measures {', '.join(measures)}: "
                    "choose by measure=NAME"
                )
            outcome = complete(run, store, self.runtime, self.again)
        output = resolved.output
        if output and hydra.job.chdir:
            output = os.path.abspath(os.path.expanduser(output))
        self.journal.add(number, run.id, outcome, output=output, left_out=run.left_out)
        if outcome.result is None:
            raise SpnlabError(outcome.error)
        estimates: list[float] = outcome.result["estimate"].sel(measure=measures).values.tolist()
        return estimates[0] if len(estimates) == 1 else estimates


def _objectives(request: Request) -> int | None:
    direction = request.first.hydra.sweeper.get("direction") if request.searches else None
    if direction is None:
        return None
    return len(direction) if OmegaConf.is_list(direction) else 1


def _best_of_search(folder: Path) -> Path | None:
    """The file that a searching sweeper leaves. Its keys lose the plus signs that spnlab gave them."""
    if not (path := folder / "optimization_results.yaml").is_file():
        return None
    write_file(path, re.sub(r"(?m)^( +)\+\+", r"\1", path.read_text("utf-8")))
    return path


def run_as_jobs(request: Request, sweep: Sweep) -> EndedJobs:
    check_used(request.first)
    words, launcher, environment = request.job_words(), request.launcher, {}
    runtime = Runtime(worker_count(sweep.workers), partial(sweep.watch, 0, 1), None, checkpoint_seconds())
    if launcher and request.multirun:
        check_launcher(launcher)
        cores = available_cores()
        division = divide(launcher, cores, None if sweep.workers is None else runtime.workers, cores)
        words += [f"hydra.launcher.{key}={value}" for key, value in sized(launcher, division).items()]
        interval = checkpoint_interval(launcher, runtime.checkpoint_seconds)
        runtime, environment = (
            Runtime(division.workers, checkpoint_seconds=interval),
            thread_limits(division.workers),
        )
    # Hydra composes anew, at another ${now:...}.
    folder_key = "hydra.sweep.dir" if request.multirun else "hydra.run.dir"
    folder = str(OmegaConf.select(request.first, folder_key))
    words.append(f"{folder_key}={literal(escaped(folder))}")

    sweep.store.open()
    journal = Journal.create(sweep.store)
    typed = frozenset(override.key for override in request.overrides)
    task = _RunTask(journal, runtime, sweep.again, typed, _objectives(request))
    hydra = hydra_main(request.application.loader)
    start: Callable[..., Any] = hydra.multirun if request.multirun else hydra.run
    try:
        try:
            with minding_jobs(launcher or {}), env_override(environment):
                start(request.application.location.name, task, words)
        except (SpnlabError, HydraException) as error:
            # A run's own failure is reported with the other outcomes.
            if str(error) not in [entry["outcome"]["error"] for entry in journal.entries()]:
                raise
        except Exception as error:  # Each sweeper and launcher has errors of its own.
            reason = textwrap.shorten(f"{type(error).__name__}: {error}", 240)
            raise SpnlabError(f"the sweeper or the launcher failed: {reason}") from None
        entries = journal.entries()
    finally:
        shutil.rmtree(journal.folder, ignore_errors=True)
    left_out = [entry.get("left_out", {}) for entry in entries]
    outputs = [entry.get("output") for entry in entries]
    best = _best_of_search(Path(folder)) if request.searches else None
    return EndedJobs(list(map(journal.outcome, entries)), outputs, left_out, best)
