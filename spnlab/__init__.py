"""A laboratory for stochastic Petri nets."""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# Names load on first use, so that `spnlab --help` does not wait for Numba and xarray.
_HOMES = {
    "errors": ["ModelError", "NetError", "NotApplicable", "SpnlabError", "SpnlabWarning"],
    "net": [
        "Boundary",
        "Delay",
        "FirstPassage",
        "Formula",
        "Mean",
        "Net",
        "Outcome",
        "Passage",
        "Probability",
        "Reach",
        "Recurrence",
        "Regeneration",
        "Reward",
        "Schedule",
        "Symmetry",
        "Throughput",
        "Transition",
    ],
    "models": ["model", "register_model"],
    "models.queueing": ["Center", "JobClass", "queueing_network"],
    "formats": ["load_net", "save_net"],
    "estimators": ["register_estimator"],
    "estimators.regenerative.single_states": ["job_stacks", "single_states"],
    "budget.stop": ["Stop"],
    "budget.budget": ["Budget"],
    "answers.answer": ["Answer"],
    "simulation.intervals": ["ratio_interval", "t_interval"],
    "lab.estimation": ["estimate", "solve"],
    "lab.store.collection": ["collect"],
    "lab.running": ["run"],
    "lab.verification": ["verify"],
    "decisions.functions": ["optimize", "sensitivity"],
    "testbed.comparison": ["compare"],
    "report.figures": ["plot"],
    "report.traces": ["trace"],
    "report.reproduction": ["reproduce"],
    "lab.store.result_file": ["load_result", "save_result"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}

__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'spnlab' has no attribute {name!r}")
    return getattr(import_module(f"spnlab.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
