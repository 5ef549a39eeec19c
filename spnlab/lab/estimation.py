"""One run: from a net and an estimator to a dataset with its provenance."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import xarray as xr

from spnlab import estimators
from spnlab.budget.clock import clocks
from spnlab.budget.runtime import Runtime, available_cores
from spnlab.budget.stop import Stop
from spnlab.check.meaning import meaning_warnings
from spnlab.errors import SpnlabError, SpnlabWarning
from spnlab.lab.config.preparation import PreparedRun, prepare_for_net, whole
from spnlab.lab.config.settings import nest, plain
from spnlab.lab.provenance import environment, now
from spnlab.lab.store.result_file import FORMAT_VERSION, REQUIRED, made_and_saved
from spnlab.net import Net

MAX_WORKERS = 1024


def worker_count(workers: object) -> int:
    return available_cores() if workers is None else whole("workers", plain(workers), 1, MAX_WORKERS)


def execute(job: PreparedRun, runtime: Runtime) -> xr.Dataset:
    """Run a job."""
    config, started = job.config, now()
    options = dict(config["estimator"])
    name = options.pop("name")
    arguments = (job.net, list(config["measure"]), Stop(**config["stop"]), config["seed"], runtime)
    _, cpu_before = clocks()
    result = estimators.find(name).estimate(*arguments, **options)
    if not isinstance(result, xr.Dataset) or any(key not in result.variables for key in REQUIRED):
        raise SpnlabError(f"the estimator {name} must return an xarray.Dataset with {', '.join(REQUIRED)}")
    if name not in estimators.SHIPPED:  # A plug-in may report the time of only a part of its work.
        result = result.assign(cpu_seconds=clocks()[1] - cpu_before)
    if doubts := meaning_warnings(job.net.unfolded):
        result = result.assign_attrs(
            warnings=json.dumps([*json.loads(result.attrs.get("warnings", "[]")), *doubts])
        )
    return result.assign_attrs(
        format_version=FORMAT_VERSION,
        run_id=job.id,
        model=config["model"]["name"],
        estimator=name,
        seed=config["seed"],
        config=json.dumps(config),
        command=job.command,
        left_out=json.dumps(job.left_out),
        net=job.net_text,
        code=job.code,
        **environment(),
        workers=runtime.workers,
        started=started,
        finished=now(),
    )


def has_fixed_budget(result: xr.Dataset) -> bool:
    """Whether a run was to spend its budget, and had no precision to reach."""
    spent = result.attrs.get("stopped_by", "").startswith("max_")
    return spent and json.loads(result.attrs["config"])["stop"]["precision"] == 0


def cautions(result: xr.Dataset) -> list[str]:
    """What the reader of a result must be told."""
    stopped_by = result.attrs.get("stopped_by", "")
    budget = f"the budget stop.{stopped_by} ended the run" if stopped_by.startswith("max_") else ""
    notes = result["note"].values if "note" in result else [""] * result.sizes["measure"]
    fixed_budget = has_fixed_budget(result)
    affected: dict[str, list[str]] = {}
    for name, converged, note in zip(
        result["measure"].values, result["converged"].values, notes, strict=True
    ):
        shortfall = ": ".join(filter(None, ["not converged", note or budget]))
        if message := note if converged or fixed_budget else shortfall:
            affected.setdefault(str(message), []).append(str(name))
    lines = [f"{', '.join(names[:8] + ['...'] * (len(names) > 8))}: {why}" for why, names in affected.items()]
    return lines + json.loads(result.attrs.get("warnings", "[]"))


def estimate(
    net: Net,
    estimator: str = "batch_means",
    measures: str | Sequence[str] | None = None,
    stop: Stop | Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    **options: Any,
) -> xr.Dataset:
    """Estimate measures of a net by one named method.

    The result depends on the arguments alone, and holds what `verify` needs to run it again. A result that must be read
    with care gives a SpnlabWarning.

    Args:
        net: The net.
        estimator: A shipped or registered estimator's name.
        measures: Their names. By default, all that the estimator can treat.
        stop: When to end: a `Stop`, or a mapping of its fields. By default, at a precision of 1%.
        seed: Decides the random numbers.
        workers: The cores to use, which never change a result. By default, all.
        **options: The estimator's own, such as `skip_checks=["probes"]`.

    Returns:
        A dataset with `estimate`, `lower`, `upper`, `converged` and `note` over `measure`.

    Raises:
        NotApplicable: If the estimator cannot treat a measure that was asked for.
    """
    if not isinstance(net, Net):
        raise SpnlabError("expected a Net, such as spnlab.model(NAME) or spnlab.load_net(FILE) returns")
    settings = {
        "model": {"name": net.name, "params": net.to_dict().get("params", {})},
        "estimator": {**options, "name": estimator},
        "measure": measures,
        "seed": seed,
        "stop": asdict(stop) if isinstance(stop, Stop) else {} if stop is None else stop,
    }
    result = execute(prepare_for_net(net, nest(settings.items())), Runtime(worker_count(workers)))
    for caution in cautions(result):
        warnings.warn(caution, SpnlabWarning, stacklevel=2)
    return result


def net_of(net: Net | str | os.PathLike[str]) -> Net:
    """A net, or the one in a file."""
    from spnlab.formats import load_net

    if not isinstance(net, Net | str | os.PathLike):
        raise SpnlabError("expected a Net, such as spnlab.model(NAME) returns, or the path of a net file")
    return net if isinstance(net, Net) else load_net(net)


def solve(
    net: Net | str | os.PathLike[str],
    measures: str | Sequence[str] | None = None,
    stop: Stop | Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    output: str | os.PathLike[str] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Answer the measures of a net: exactly where that is affordable, and else by the simulation that suits each.

    Args:
        net: A net, or the path of a net file.
        measures: Their names. By default, all.
        stop: When to end: a `Stop`, or a mapping of its fields. By default, at a precision of 1%.
        seed: Decides the random numbers.
        workers: The cores to use, which never change a result. By default, all.
        output: A file to write the result to.
        **options: Those of the estimator `auto`: `max_markings`, `max_work` and `skip_checks`.

    Returns:
        The dataset of `estimate`, with the method `chosen` for each measure and the `reason`.

    Example:
        spnlab.solve("plant.yaml", stop={"precision": 0.03}).estimate.sel(measure="down")
    """
    return made_and_saved(
        lambda: estimate(net_of(net), "auto", measures, stop, seed, workers, **options), output
    )
