"""A run from the config of a user's own Hydra application."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from spnlab.errors import SpnlabWarning
from spnlab.lab.config.application import explaining_errors
from spnlab.lab.config.preparation import prepare
from spnlab.lab.config.resolution import JobConfig
from spnlab.lab.config.settings import escaped, plain
from spnlab.lab.estimation import cautions
from spnlab.lab.store.folder import Store
from spnlab.lab.sweep.runner import Sweep


def run(
    config: Mapping[str, Any], store: str | os.PathLike[str] | None = None, workers: int | None = None
) -> xr.Dataset:
    """The result that `spnlab run` gives for a config, from the store or made and stored.

    Args:
        config: Hydra's or a dict, with `model` and any of `estimator`, `measure`, `seed`, `stop`, `store` and
            `workers`. Its other keys are the caller's own. Paths start at the folder that Hydra was started in.
        store: The folder that keeps runs. By default $SPNLAB_STORE, or spnlab-runs.
        workers: The cores to use, which never change a result. By default, all.
    """
    hydra = HydraConfig.get() if HydraConfig.initialized() else None
    base = Path(hydra.runtime.cwd if hydra else "")
    with explaining_errors():
        job = config if isinstance(config, DictConfig) else OmegaConf.create(escaped(plain(config)))
        settings = JobConfig(job, hydra.runtime.choices if hydra else {}).settings()
        folder = base / Store.at(store or job.get("store")).folder
        sweep = Sweep(Store(folder), job.get("workers") if workers is None else workers)
    (outcome,) = sweep.run([(settings, prepare(settings, base))])
    if outcome.error or outcome.result is None:
        raise outcome.exception()
    for caution in cautions(outcome.result):
        warnings.warn(caution, SpnlabWarning, stacklevel=2)
    return outcome.result
