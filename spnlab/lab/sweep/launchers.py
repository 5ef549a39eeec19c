"""Sweeps through Hydra's launchers: joblib on this machine, submitit on this machine or on Slurm.

A launcher's job is a share of the runs, which it reads from a file of its own: the launcher copies its task for
every job.
"""

import pickle
import shutil
import textwrap
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.utils import env_override
from hydra.types import RunMode
from omegaconf import open_dict

from spnlab.atomic import write_file
from spnlab.budget.runtime import Runtime, available_cores
from spnlab.errors import SpnlabError
from spnlab.lab.config.application import ConfigLocation, open_application
from spnlab.lab.config.internals import launch_jobs
from spnlab.lab.config.plugins import load_plugins
from spnlab.lab.config.preparation import PreparedRun
from spnlab.lab.config.settings import escaped, literal
from spnlab.lab.provenance import code_hash
from spnlab.lab.store.folder import Store
from spnlab.lab.sweep.journal import Journal
from spnlab.lab.sweep.outcome import RunOutcome, complete
from spnlab.lab.sweep.submitted import checkpoint_interval, ending_at_last_timeout, minding_jobs

Launcher = Mapping[str, Any]
"""The node `hydra.launcher` of a config."""

_MAX_ARRAY = 500  # Half of Slurm's default limit on a job array.
_SHARES_PER_PROCESS = 8  # joblib hands out shares as processes come free, which evens out their work.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Division(NamedTuple):
    """How many shares there are, how many of them run at once, and the workers of each run."""

    shares: int
    at_once: int
    workers: int


def _is_slurm(launcher: Launcher) -> bool:
    return str(launcher["_target_"]).endswith(".SlurmLauncher")


def check_launcher(launcher: Launcher) -> None:
    if _is_slurm(launcher) and not shutil.which("sbatch"):
        raise SpnlabError("sbatch is not on the PATH: start the sweep on a machine that can submit to Slurm")


def divide(launcher: Launcher, runs: int, workers: int | None, cores: int) -> Division:
    if _is_slurm(launcher):
        allotted = launcher.get("cpus_per_task") or workers or 1
        # Every job costs a start of Python and two pickles, so there are no more than can run at once.
        shares = max(1, min(runs, _MAX_ARRAY, launcher["array_parallelism"]))
        return Division(shares, shares, min(workers or allotted, allotted))
    asked = launcher.get("n_jobs", -1)
    if asked <= 0:  # -1 is all cores, and -2 all but one.
        asked += cores + 1
    at_once = max(1, min(runs, cores // (workers or 1), asked))
    shares = min(runs, _SHARES_PER_PROCESS * at_once) if "n_jobs" in launcher else at_once
    return Division(shares, at_once, min(workers or cores, cores // at_once))


def sized(launcher: Launcher, division: Division) -> dict[str, int]:
    """The settings by which a launcher keeps to a division."""
    if "n_jobs" in launcher:
        return {"n_jobs": division.at_once}
    return {"cpus_per_task": division.workers} if launcher.get("cpus_per_task", 1) is None else {}


def thread_limits(workers: int) -> dict[str, str]:
    """The environment that holds the thread pools of a job's libraries to its workers."""
    return dict.fromkeys(_THREAD_LIMITS, str(workers))


def _share_file(journal: Journal, share: int) -> Path:
    return journal.folder / f"{share}.share"


@dataclass(frozen=True)
class _ShareTask:
    """What each of the launcher's jobs does. `config.share` says which runs are its own."""

    journal: Journal
    workers: int
    checkpoint_seconds: float
    again: bool

    def __call__(self, config: Any) -> None:
        with ending_at_last_timeout():
            load_plugins()
            ended = {entry["run_id"] for entry in self.journal.entries(config.share)}
            for run in pickle.loads(_share_file(self.journal, config.share).read_bytes()):
                if run.id not in ended:
                    self.journal.add(config.share, run.id, self._complete(run))

    def _complete(self, run: PreparedRun) -> RunOutcome:
        store = self.journal.store
        if code_hash(run.config["estimator"]["name"]) != run.code:
            error = "the code changed after the sweep was launched"
            store.record_failure(run.id, run.command, error)
            return RunOutcome(run.command, error=error)
        return complete(
            run, store, Runtime(self.workers, checkpoint_seconds=self.checkpoint_seconds), self.again
        )


def _start(task: _ShareTask, launcher: Launcher, division: Division) -> str:
    """Run the jobs to their end. Returns what went wrong, if anything did."""
    logs = literal(escaped(task.journal.folder.as_posix()))
    with open_application(ConfigLocation()) as application, env_override(thread_limits(task.workers)):
        words = [f"hydra.sweep.dir={logs}", "hydra.sweep.subdir=."]
        config = deepcopy(application.compose(words, RunMode.MULTIRUN))
        with open_dict(config.hydra):
            del config.hydra["launcher"]
            config.hydra.launcher = {**launcher, **sized(launcher, division)}
        jobs = [[f"+share={share}"] for share in range(division.shares)]
        try:
            with minding_jobs(launcher):
                return str(launch_jobs(application.loader, config, jobs, task) or "")
        except Exception as error:  # Each launcher has errors of its own.
            return f"the launcher failed: {textwrap.shorten(str(error), 240)}"


def launch(
    runs: Sequence[PreparedRun],
    launcher: Launcher,
    store: Store,
    workers: int | None,
    checkpoint_seconds: float,
    again: bool = False,
) -> list[RunOutcome]:
    """The outcome of each run."""
    check_launcher(launcher)
    outcomes: dict[str, RunOutcome] = {}
    for run in runs:
        if not again and (result := store.find(run.id)) is not None:
            outcomes[run.id] = RunOutcome(run.command, result, found=True)
    if pending := list({run.id: run for run in runs if run.id not in outcomes}.values()):
        journal, division = Journal.create(store), divide(launcher, len(pending), workers, available_cores())
        for share in range(division.shares):
            write_file(_share_file(journal, share), pickle.dumps(pending[share :: division.shares]))
        task = _ShareTask(journal, division.workers, checkpoint_interval(launcher, checkpoint_seconds), again)
        trouble = _start(task, launcher, division)
        outcomes |= {entry["run_id"]: journal.outcome(entry) for entry in journal.entries()}
        for run in pending:
            if run.id not in outcomes:
                error = f"{trouble or 'its job left no record'} (logs: {journal.folder})"
                store.record_failure(run.id, run.command, error)
                outcomes[run.id] = RunOutcome(run.command, error=error)
        if not trouble:
            shutil.rmtree(journal.folder, ignore_errors=True)
    return [outcomes[run.id] for run in runs]
