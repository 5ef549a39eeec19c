"""One run into the store. A finished run is not made again, and a failure is an outcome like any other."""

import json
import traceback
from dataclasses import replace
from typing import NamedTuple

import xarray as xr

from spnlab.atomic import WriteError
from spnlab.budget.runtime import Runtime
from spnlab.errors import NotApplicable, SpnlabError
from spnlab.lab.config.preparation import PreparedRun
from spnlab.lab.config.settings import Config, command
from spnlab.lab.estimation import execute
from spnlab.lab.provenance import digest
from spnlab.lab.store.folder import Store


class RunOutcome(NamedTuple):
    """What became of a run. It has both a result and an error if it ended but could not be stored.

    It was `refused` by its estimator, `found` in the store, or `resumed` from a checkpoint.
    """

    command: str
    result: xr.Dataset | None = None
    error: str = ""
    refused: bool = False
    found: bool = False
    resumed: bool = False

    def exception(self) -> SpnlabError:
        return (NotApplicable if self.refused else SpnlabError)(self.error)


def failure(store: Store, run_id: str, command: str, error: Exception) -> RunOutcome:
    """Record that a run failed. An error that spnlab did not foresee is kept with its traceback."""
    foreseen = isinstance(error, SpnlabError)
    message = str(error) if foreseen else f"{type(error).__name__}: {error}"
    store.record_failure(run_id, command, message, "" if foreseen else traceback.format_exc())
    return RunOutcome(command, error=message, refused=isinstance(error, NotApplicable))


def rejection(config: Config, error: SpnlabError, store: Store) -> RunOutcome:
    """The outcome of a config that could not be prepared."""
    return failure(store, digest(json.dumps(config)), command(config), error)


def complete(run: PreparedRun, store: Store, runtime: Runtime, again: bool = False) -> RunOutcome:
    """Find the run's result in the store, or else (or if `again`) make it and store it."""
    result = None
    with store.claim(run.id):
        if not again and (result := store.find(run.id)) is not None:
            return RunOutcome(run.command, result, found=True)
        resumed = store.can_resume(run.id)
        try:
            result = execute(run, replace(runtime, checkpoint=store.checkpoint(run.id)))
            store.add(result)
        except WriteError as error:
            return RunOutcome(run.command, result, str(error))
        except Exception as error:  # A user's estimator may raise anything.
            return failure(store, run.id, run.command, error)
    return RunOutcome(run.command, result, resumed=resumed)
