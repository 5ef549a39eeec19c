"""Each run as a job of Hydra's own, for what only Hydra does: searching sweepers, callbacks, a job's folder.

A job returns its estimate, or a list if it has several measures. That is what a sweeper minimises.
"""

import os
import re
import textwrap
from contextlib import suppress
from functools import partial
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from spnlab.atomic import write_file
from spnlab.budget.runtime import available_cores
from spnlab.errors import SpnlabError
from spnlab.lab.config.application import explaining_errors
from spnlab.lab.config.internals import hydra_main
from spnlab.lab.config.preparation import or_error, prepare
from spnlab.lab.config.request import Request
from spnlab.lab.config.resolution import JobConfig, check_used
from spnlab.lab.config.settings import escaped, literal
from spnlab.lab.sweep.journal import JournalEntry
from spnlab.lab.sweep.launchers import Launch, check_launcher
from spnlab.lab.sweep.outcome import rejection
from spnlab.lab.sweep.runner import Sweep


class RunFailed(SpnlabError):
    """It tells Hydra that a job failed. The run's outcome is in the journal, and is reported with the others."""


def _make_run(
    launch: Launch, typed: set[str], objectives: int | None, job: DictConfig
) -> float | list[float]:
    """`objectives` is the number of estimates that a search wants of each run."""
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
    words, runtime = request.job_words(), sweep.runtime()
    check_launcher(launcher := sweep.launcher if request.multirun else {})
    # Hydra composes anew, at another ${now:...}.
    folder_key = "hydra.sweep.dir" if request.multirun else "hydra.run.dir"
    folder = str(OmegaConf.select(request.first, folder_key))
    sweep.store.open()
    launch = Launch.create(launcher, available_cores(), sweep.store, sweep.workers, runtime, sweep.again)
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
