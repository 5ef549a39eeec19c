"""The life of a job that submitit runs, on this machine or on Slurm: its time-outs, and its end."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from subprocess import SubprocessError
from typing import Any

from spnlab.errors import SpnlabError, SpnlabWarning, first_few

_LOCAL_NOTICE_SECONDS = 30  # How long before its time-out submitit signals a local job.
_CHECKPOINTS_PER_TURN = 4  # So that a job loses at most a quarter of its time when it is requeued.


class _LastTimeout(BaseException):
    """It is no Exception, which would count as the failure of one run and let the job begin the next."""


def checkpoint_interval(launcher: Mapping[str, Any], wanted: float) -> float:
    """A job that is requeued before its first checkpoint would start afresh each time."""
    if "timeout_min" not in launcher:
        return wanted
    turn = 60 * launcher["timeout_min"] - launcher.get("signal_delay_s", _LOCAL_NOTICE_SECONDS)
    return min(wanted, turn / _CHECKPOINTS_PER_TURN) if turn > 0 else wanted


@contextmanager
def ending_at_last_timeout() -> Iterator[None]:
    """submitit's signal handler requeues a job and exits or, the last time, raises an ordinary error."""
    submitit = sys.modules.get("submitit")
    if submitit is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    number = getattr(signal, f"SIG{submitit.JobEnvironment.USR_SIG}")
    requeue = signal.getsignal(number)

    def handle(*arguments: Any) -> None:
        try:
            requeue(*arguments)  # type: ignore[operator, misc]
        except Exception as error:
            raise _LastTimeout(error) from None

    if callable(requeue):
        signal.signal(number, handle)
    try:
        yield
    except _LastTimeout as error:
        raise SpnlabError(
            f"the job ran out of time; the same command goes on from its checkpoint. {error}"
        ) from None
    finally:
        signal.signal(number, requeue)


def _cancel(jobs: Iterable[Any]) -> None:
    unfinished, going_on = [job for job in jobs if not os.path.exists(job.paths.result_pickle)], []
    for job in unfinished:
        try:
            job.cancel()
        except (OSError, SubprocessError):
            going_on.append(job.job_id)
    if going_on:
        message = f"these jobs could not be cancelled, and go on: {first_few(going_on, 8)}"
    elif unfinished:
        message = "the submitted jobs are cancelled"
    else:
        message = "jobs were being submitted, and some may go on"
    warnings.warn(message, SpnlabWarning, stacklevel=2)


@contextmanager
def minding_jobs(launcher: Mapping[str, Any]) -> Iterator[None]:
    """Cancel submitit's jobs at Ctrl-C. The launcher raises at the first that dies: wait for the others."""
    if "submitit_folder" not in launcher:
        yield
        return
    from submitit import Job

    jobs: dict[str, Any] = {}
    create = Job.__init__

    def create_and_note(job: Any, *arguments: Any, **named: Any) -> None:
        """Hydra's launcher gives no handle on its jobs, so each is noted when submitit makes it."""
        create(job, *arguments, **named)
        jobs.pop(job.job_id.partition("_")[0], None)  # Slurm's array 7 is made of the jobs 7_0, 7_1, ...
        jobs[job.job_id] = job

    Job.__init__ = create_and_note
    try:
        try:
            yield
        except Exception:
            for job in jobs.values():
                job.wait()
            raise
    except KeyboardInterrupt:
        _cancel(jobs.values())
        raise
    finally:
        Job.__init__ = create
