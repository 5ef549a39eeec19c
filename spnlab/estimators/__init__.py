"""Estimators by name.

Each is a module with two functions:

`objections(net, measure) -> list[str]`
    Every reason, known without running, why it cannot treat the measure of that name.
`estimate(net, measures, stop, seed, runtime, **options)`
    The result for the named measures, to which it has no objections: a dataset, or an `Estimation` that becomes one.
    Options are keyword-only, have defaults, and are plain JSON values.

Both are given the net `unfolded`, so neither meets a schedule.
"""

from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from spnlab.errors import NotApplicable, SpnlabError, unknown

if TYPE_CHECKING:
    import xarray as xr

    from spnlab.net import Net


SUMMARIES = {
    "batch_means": "long-run measures of any net, by batches of long runs",
    "replications": "first passage and reach, by independent runs",
    "cycles": "long-run measures, by regenerative cycles",
    "blocks": "long-run measures of a symmetric net, by blocks",
    "marked_job": "passage times, by following one job",
    "labeled_jobs": "passage times, by following every job",
    "restart": "rare events, by splitting",
    "importance_sampling": "rare failures of reliable systems, by biased paths",
    "moments": "exact moments, numeric or symbolic, by the moment algebra",
    "exact": "exact answers, by the best numerical solver that applies",
    "auto": "every measure: exactly where that is affordable, else by the simulation that suits it",
}

SHIPPED = tuple(SUMMARIES)
# An estimator is the module of its name, but for these.
_MODULES = {
    **{name: f"regenerative.{name}" for name in ("cycles", "blocks", "marked_job", "labeled_jobs")},
    **{name: f"rare.{name}.estimator" for name in ("restart", "importance_sampling")},
    **{name: f"{name}.estimator" for name in ("batch_means", "replications", "auto")},
}


class Estimator(NamedTuple):
    estimate: Callable[..., "xr.Dataset"]
    objections: Callable[["Net", str], list[str]]


_registered: dict[str, Estimator] = {}


def register_estimator(
    name: str,
    estimate: Callable[..., "xr.Dataset"],
    objections: Callable[["Net", str], list[str]] = lambda net, measure: [],
    summary: str = "",
) -> None:
    """Make an estimator of your own known to `estimate`, `compare`, the commands and studies.

    Args:
        name: One that no shipped estimator has.
        estimate: Takes `net, measures, stop, seed, runtime`, and its options as keyword-only arguments. It returns a
            dataset, such as `Budget.result` makes.
        objections: Takes a net and a measure's name, and lists the reasons why the estimator cannot treat it.
        summary: A line for the lists of estimators.
    """
    if name in SUMMARIES and name not in _registered:
        raise SpnlabError(f'"{name}" is the name of a shipped estimator')
    _registered[name] = Estimator(estimate, objections)
    SUMMARIES[name] = summary


def _adapted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function for nets with schedules too, and with a dataset in place of an `Estimation`."""

    @wraps(function)
    def on_plain_net(net: "Net", *arguments: Any, **options: Any) -> Any:
        from spnlab.answers.dataset import Estimation, dataset

        found = function(net.unfolded, *arguments, **options)
        return dataset(found) if isinstance(found, Estimation) else found

    return on_plain_net


def module_of(name: str) -> ModuleType:
    """Of a shipped estimator."""
    return import_module(f"{__name__}.{_MODULES.get(name, name)}")


def find(name: str) -> Estimator:
    if name not in SUMMARIES:
        raise SpnlabError(unknown("estimator", name, SUMMARIES))
    found = _registered.get(name) or module_of(name)
    return Estimator(_adapted(found.estimate), _adapted(found.objections))


def select(net: "Net", estimator: str, measures: str | Sequence[str] | None) -> list[str]:
    """The measures that were asked for, checked; by default, all that the estimator can treat."""
    if net.untimed:
        raise NotApplicable(f'the net "{net.name}" has no delays: it can be checked, but not run')
    if not net.measures:
        raise NotApplicable(
            f'the net "{net.name}" has no measures; add one, such as '
            "'+model.measures={m:{probability:\"A >= 3\"}}'"
        )
    asked = [measures] if isinstance(measures, str) else list(dict.fromkeys(measures or net.measures))
    if strangers := [name for name in asked if name not in net.measures]:
        raise SpnlabError("\n".join(unknown("measure", name, net.measures) for name in strangers))
    reasons = {name: find(estimator).objections(net, name) for name in asked}
    treated = [name for name in asked if not reasons[name]]
    if not treated or (measures and treated != asked):
        lines = [f'{estimator} cannot treat "{name}": {why}' for name in asked for why in reasons[name]]
        raise NotApplicable("\n".join(lines))
    return treated
