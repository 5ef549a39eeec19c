"""A run, and the runs that failed, on the terminal."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import xarray as xr

from spnlab.cli.terminal import say, show_table, tell
from spnlab.errors import first_few
from spnlab.lab.estimation import cautions, has_fixed_budget
from spnlab.lab.store.collection import settings_of
from spnlab.lab.sweep.outcome import RunOutcome
from spnlab.report.results import SHOWN_TIMES, estimates, summary

SHOWN = 20
"""How many failures or warnings of a sweep are printed."""
_CHOICE = ("measure", "chosen", "reason")


def _show_first(lines: Sequence[str], show: Callable[[str], None], more: str) -> None:
    for line in lines[:SHOWN]:
        show(line)
    if len(lines) > SHOWN:
        show(f"and {len(lines) - SHOWN:,} {more}")


def finished_text(run: xr.Dataset) -> str:
    return str(run.attrs["finished"][:16].replace("T", " "))


def failure_text(command: str, error: str) -> str:
    return f"failed: {command}\n  " + error.replace("\n", "\n  ")


def _show_choices(result: xr.Dataset) -> None:
    """What `auto` chose, and why."""
    measures: dict[tuple[str, str], list[str]] = {}
    for measure, chosen, reason in zip(*(result[name].values for name in _CHOICE), strict=True):
        measures.setdefault((chosen, reason), []).append(measure)
    for (chosen, reason), names in list(measures.items())[:SHOWN]:
        say(f"{chosen} for {first_few(names, 8)}: {reason}")


def show_run(result: xr.Dataset) -> None:
    fixed_budget = has_fixed_budget(result)
    show_table(estimates(result).without(["converged"]) if fixed_budget else estimates(result))
    if "curve" in result and (result["curve"].count("time") > SHOWN_TIMES).any():
        say("some times are left out: `spnlab export` lists them all, and `spnlab plot` draws them")
    if "chosen" in result and "reason" in result:
        _show_choices(result)
    if "formula" in result and result["formula"].dims == ("measure",):
        for measure, formula in zip(result["measure"].values, result["formula"].values, strict=True):
            if formula:
                say(f"{measure} = {formula}")
    method = f" ({result['method'].item()})" if "method" in result and not result["method"].dims else ""
    facts = []
    if events := int(result["events"]):
        facts.append(f"{100 * settings_of(result)['stop.confidence']:g}% intervals")
        facts.append(f"{events:,} firings")
    facts.append(f"{float(result['seconds']):.3g} s")
    if fixed_budget:
        facts.append(f"on the fixed budget stop.{result.attrs['stopped_by']}")
    say(f"{result.attrs['estimator']}{method}: {', '.join(facts)}")
    for warning in cautions(result):
        tell(f"warning: {warning}")


def show_runs(collected: xr.Dataset, results: Sequence[xr.Dataset]) -> None:
    """The results of a sweep, which `collected` joins."""
    table = summary(collected, pooled=True)
    show_table(table.without(["converged"]) if all(map(has_fixed_budget, results)) else table)
    warned = [
        f"warning: run {run.attrs['run_id']}: {warning}" for run in results for warning in cautions(run)
    ]
    _show_first(warned, tell, "more warnings")


def show_left_out(reasons: Iterable[Mapping[str, str]]) -> None:
    """Each item says why a run's estimator could not treat some measures."""
    lines = list(dict.fromkeys(f'left out "{name}": {why}' for run in reasons for name, why in run.items()))
    _show_first(lines, say, "more measures")


def show_failures(failed: Sequence[RunOutcome]) -> None:
    _show_first([failure_text(one.command, one.error) for one in failed], tell, "more: see `spnlab list`")
