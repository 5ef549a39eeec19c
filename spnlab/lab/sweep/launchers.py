"""Runs as Hydra's jobs: through joblib on this machine, or submitit on this machine or on Slurm.

A job is usually a share of the runs, which it reads from a file of its own: the launcher copies its task for
every job.
"""

import pickle
import shutil
import textwrap
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.utils import env_override
from hydra.types import RunMode
from omegaconf import DictConfig, open_dict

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
from spnlab.lab.sweep.journal import Journal, JournalEntry
from spnlab.lab.sweep.outcome import RunOutcome, complete, failure
from spnlab.lab.sweep.submitted import checkpoint_interval, ending_at_last_timeout, minding_jobs

Launcher = Mapping[str, Any]
"""The node `hydra.launcher` of a config. It is empty if the jobs run in this process."""

Task = Callable[[DictConfig], Any]
"""What a job does with its config."""

_MAX_ARRAY = 500  # Half of Slurm's default limit on a job array.
_SHARES_PER_PROCESS = 8  # joblib hands out shares as processes come free, which evens out their work.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Division(NamedTuple):
    """How many shares there are, how many of them run at once, and the workers of each run."""

    shares: int
    at_once: int
    workers: int


def _is_slurm(launcher: Launcher) -> bool:
    return str(launcher.get("_target_")).endswith(".SlurmLauncher")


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


def _as_job(task: Task, config: DictConfig) -> Any:
    with ending_at_last_timeout():
        load_plugins()
        return task(config)


@dataclass(frozen=True)
class Launch:
    """What all jobs of a sweep have in common, be each a share of the runs or a single one."""

    launcher: Launcher
    division: Division
    journal: Journal
    runtime: Runtime
    again: bool

    @classmethod
    def create(
        cls, launcher: Launcher, runs: int, store: Store, workers: int | None, runtime: Runtime, again: bool
    ) -> "Launch":
        """`runtime` is that of a run in this process, and `workers` what the user asked for, if anything."""
        division = divide(launcher, runs, None if workers is None else runtime.workers, available_cores())
        if launcher:
            interval = checkpoint_interval(launcher, runtime.checkpoint_seconds)
            runtime = Runtime(division.workers, checkpoint_seconds=interval)
        return cls(launcher, division, Journal.create(store), runtime, again)

    @property
    def sizes(self) -> dict[str, int]:
        """The settings by which the launcher keeps to the division."""
        if "n_jobs" in self.launcher:
            return {"n_jobs": self.division.at_once}
        return (
            {"cpus_per_task": self.division.workers} if self.launcher.get("cpus_per_task", 1) is None else {}
        )

    def run(self, start: Callable[[Task], Any], task: Task) -> Any:
        """Have `start` hand a task to Hydra, with the thread pools of each job's libraries held to its workers."""
        limits = dict.fromkeys(_THREAD_LIMITS if self.launcher else (), str(self.runtime.workers))
        with env_override(limits), minding_jobs(self.launcher):
            return start(partial(_as_job, task))

    def complete(self, job: int, run: PreparedRun, output: str | None = None) -> RunOutcome:
        """Inside a job, make a run and tell what became of it."""
        if code_hash(run.config["estimator"]["name"]) == run.code:
            outcome = complete(run, self.journal.store, self.runtime, self.again)
        else:
            error = SpnlabError("the code changed after the sweep was launched")
            outcome = failure(self.journal.store, run.id, run.command, error)
        self.journal.add(job, JournalEntry(run.id, outcome, run.left_out, output))
        return outcome


def _share_file(launch: Launch, share: int) -> Path:
    return launch.journal.folder / f"{share}.share"


def _make_share(launch: Launch, config: DictConfig) -> None:
    ended = {entry.run_id for entry in launch.journal.written(config.share)}
    for run in pickle.loads(_share_file(launch, config.share).read_bytes()):
        if run.id not in ended:
            launch.complete(config.share, run)


def _start_shares(launch: Launch) -> Exception | None:
    """Run the jobs to their end. Returns what went wrong, if anything did."""
    logs = literal(escaped(launch.journal.folder.as_posix()))
    with open_application(ConfigLocation()) as application:
        words = [f"hydra.sweep.dir={logs}", "hydra.sweep.subdir=."]
        config = deepcopy(application.compose(words, RunMode.MULTIRUN))
        with open_dict(config.hydra):
            del config.hydra["launcher"]
            config.hydra.launcher = {**launch.launcher, **launch.sizes}
        jobs = [[f"+share={share}"] for share in range(launch.division.shares)]
        try:
            return launch.run(
                partial(launch_jobs, application.loader, config, jobs), partial(_make_share, launch)
            )
        except Exception as error:  # Each launcher has errors of its own.
            return SpnlabError(f"the launcher failed: {textwrap.shorten(str(error), 240)}")


def run_in_shares(runs: Sequence[PreparedRun], launch: Launch) -> dict[str, RunOutcome]:
    """The outcome of each run, by its id."""
    journal, shares = launch.journal, launch.division.shares
    for share in range(shares):
        write_file(_share_file(launch, share), pickle.dumps(runs[share::shares]))
    trouble = _start_shares(launch)
    outcomes = {entry.run_id: entry.outcome for entry in journal.entries()}
    for run in runs:
        if run.id not in outcomes:
            error = SpnlabError(f"{trouble or 'its job left no record'} (logs: {journal.folder})")
            outcomes[run.id] = failure(journal.store, run.id, run.command, error)
    if trouble is None:
        journal.remove()
    return outcomes
