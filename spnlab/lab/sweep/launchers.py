"""Runs as Hydra's jobs: in this process, through joblib, or through submitit on this machine or on Slurm.

`run_in_shares` gives each job many runs, which it reads from a file of its own: the launcher copies its task for
every job. `run_as_jobs` gives each run a job, for what only Hydra does: searching sweepers, callbacks, a job's folder.
"""

import os
import pickle
import re
import shutil
import textwrap
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import env_override
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict

from spnlab.atomic import write_file
from spnlab.budget.runtime import Runtime, available_cores
from spnlab.errors import SpnlabError
from spnlab.lab.config.application import ConfigLocation, explaining_errors, open_application
from spnlab.lab.config.internals import hydra_main, launch_jobs
from spnlab.lab.config.plugins import load_plugins
from spnlab.lab.config.preparation import PreparedRun, or_error, prepare
from spnlab.lab.config.request import Request
from spnlab.lab.config.resolution import JobConfig, check_used
from spnlab.lab.config.settings import escaped, literal
from spnlab.lab.provenance import code_hash
from spnlab.lab.sweep.journal import Journal, JournalEntry
from spnlab.lab.sweep.outcome import RunOutcome, complete, failure, rejection
from spnlab.lab.sweep.runner import Sweep
from spnlab.lab.sweep.submitted import checkpoint_interval, ending_at_last_timeout, minding_jobs

Launcher = Mapping[str, Any]
"""The node `hydra.launcher` of a config. It is empty if the jobs run in this process."""

Task = Callable[[DictConfig], Any]
"""What a job does with its config."""

_COUNT_SECONDS = 2.0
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
    def create(cls, launcher: Launcher, sweep: Sweep, runs: int) -> "Launch":
        if _is_slurm(launcher) and not shutil.which("sbatch"):
            raise SpnlabError(
                "sbatch is not on the PATH: start the sweep on a machine that can submit to Slurm"
            )
        runtime = sweep.runtime()
        asked = None if sweep.workers is None else runtime.workers
        division = divide(launcher, runs, asked, available_cores())
        if launcher:
            interval = checkpoint_interval(launcher, runtime.checkpoint_seconds)
            runtime = Runtime(division.workers, checkpoint_seconds=interval)
        return cls(launcher, division, Journal.create(sweep.store), runtime, sweep.again)

    @property
    def sizes(self) -> dict[str, int]:
        """The settings by which the launcher keeps to the division."""
        if "n_jobs" in self.launcher:
            return {"n_jobs": self.division.at_once}
        is_open = self.launcher.get("cpus_per_task", 1) is None
        return {"cpus_per_task": self.division.workers} if is_open else {}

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


def _make_share(launch: Launch, config: DictConfig) -> None:
    ended = {entry.run_id for entry in launch.journal.written(config.share)}
    for run in pickle.loads((launch.journal.folder / f"{config.share}.share").read_bytes()):
        if run.id not in ended:
            launch.complete(config.share, run)


def _start_shares(launch: Launch, runs: Sequence[PreparedRun]) -> Exception | None:
    """Run the jobs to their end. Returns what went wrong, if anything did."""
    folder, shares = launch.journal.folder, launch.division.shares
    for share in range(shares):
        write_file(folder / f"{share}.share", pickle.dumps(runs[share::shares]))
    with open_application(ConfigLocation()) as application:
        words = [f"hydra.sweep.dir={literal(escaped(folder.as_posix()))}", "hydra.sweep.subdir=."]
        config = deepcopy(application.compose(words, RunMode.MULTIRUN))
        with open_dict(config.hydra):
            del config.hydra["launcher"]
            config.hydra.launcher = {**launch.launcher, **launch.sizes}
        jobs = [[f"+share={share}"] for share in range(shares)]
        start = partial(launch_jobs, application.loader, config, jobs)
        try:
            return launch.run(start, partial(_make_share, launch))
        except Exception as error:  # Each launcher has errors of its own.
            return SpnlabError(f"the launcher failed: {textwrap.shorten(str(error), 240)}")


@contextmanager
def _counting(sweep: Sweep, runs: Sequence[PreparedRun]) -> Iterator[None]:
    """While other processes make the runs, their progress is the number of results in the store."""
    over, names = threading.Event(), {sweep.store.path(run.id).name for run in runs}

    def count() -> None:
        while not over.wait(_COUNT_SECONDS):
            with suppress(OSError):
                ended = len(names.intersection(os.listdir(sweep.store.folder)))
                sweep.watch(min(ended, len(names) - 1), len(names), None)

    threading.Thread(target=count, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def run_in_shares(launcher: Launcher, sweep: Sweep, runs: Sequence[PreparedRun]) -> Iterator[RunOutcome]:
    """The outcome of each run."""
    outcomes: dict[str, RunOutcome] = {}
    with _counting(sweep, runs):
        for run in runs:
            if not sweep.again and (result := sweep.store.find(run.id)) is not None:
                outcomes[run.id] = RunOutcome(run.command, result, found=True)
        new = list({run.id: run for run in runs if run.id not in outcomes}.values())
        launch = Launch.create(launcher, sweep, len(new))
        trouble = _start_shares(launch, new) if new else None
        outcomes |= {entry.run_id: entry.outcome for entry in launch.journal.entries()}
    for run in new:
        if run.id not in outcomes:
            error = SpnlabError(f"{trouble or 'its job left no record'} (logs: {launch.journal.folder})")
            outcomes[run.id] = failure(sweep.store, run.id, run.command, error)
    if trouble is None:
        launch.journal.remove()
    return (outcomes[run.id] for run in runs)


class RunFailed(SpnlabError):
    """It tells Hydra that a job failed. The run's outcome is in the journal, and is reported with the others."""


def _make_run(
    launch: Launch, typed: set[str], objectives: int | None, job: DictConfig
) -> float | list[float]:
    """Returns what a sweeper minimises: the estimate, or a list. A search wants `objectives` of them."""
    hydra, journal = HydraConfig.get(), launch.journal
    number = OmegaConf.select(hydra, "job.num", default=0)  # type: ignore[arg-type]
    with explaining_errors():
        config, output, *_ = JobConfig(job, hydra.runtime.choices).resolve(typed)
        run = or_error(prepare, config, Path(hydra.runtime.cwd))
    if isinstance(run, SpnlabError):
        journal.add(number, JournalEntry("", rejection(config, run, journal.store), {}))
        raise RunFailed(str(run))
    measures = run.config["measure"]
    if objectives not in (None, len(measures)):
        raise SpnlabError(
            f"the sweeper takes {objectives} of the measures {', '.join(measures)}: choose by measure=NAME"
        )
    if output and hydra.job.chdir:
        output = os.path.abspath(os.path.expanduser(output))
    outcome = launch.complete(number, run, output)
    if outcome.result is None:
        raise RunFailed(outcome.error)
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


def run_as_jobs(request: Request, sweep: Sweep) -> tuple[list[JournalEntry], Path | None]:
    """What became of each run, and the file with the best of a search."""
    check_used(request.first)
    words = request.job_words()
    # Hydra composes anew, at another ${now:...}.
    folder_key = "hydra.sweep.dir" if request.multirun else "hydra.run.dir"
    folder = str(OmegaConf.select(request.first, folder_key))
    launch = Launch.create(request.launcher if request.multirun else {}, sweep, available_cores())
    words += [f"hydra.launcher.{key}={value}" for key, value in launch.sizes.items()]
    words.append(f"{folder_key}={literal(escaped(folder))}")

    hydra, name = hydra_main(request.application.loader), request.application.location.name
    start = partial(hydra.multirun if request.multirun else hydra.run, name, overrides=words)
    try:
        with suppress(RunFailed):
            launch.run(start, partial(_make_run, launch, request.typed, _objectives(request)))
        entries = list(launch.journal.entries())
    except (SpnlabError, HydraException):
        raise
    except Exception as error:  # Each sweeper and launcher has errors of its own.
        reason = textwrap.shorten(f"{type(error).__name__}: {error}", 240)
        raise SpnlabError(f"the sweeper or the launcher failed: {reason}") from None
    finally:
        launch.journal.remove()
    return entries, _best_of_search(Path(folder)) if request.searches else None
