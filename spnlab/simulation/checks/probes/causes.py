"""Words for what a run has missed."""

from spnlab.errors import first_few
from spnlab.net import Net
from spnlab.simulation.checks.checked_run import CheckedRun
from spnlab.simulation.checks.probes.departures import Way
from spnlab.simulation.checks.probes.prober import Cause

_FEW_PLACES = 8


def _marking(net: Net, cause: Cause) -> str:
    """Of a large net, only the places that stand out."""
    if len(net.places) <= _FEW_PLACES:
        return f"the marking {net.describe(cause.marking.tolist())}"
    unusual = set(cause.unusual.tolist())
    counts = [f"{place}: {cause.marking[cell]}" for cell, place in enumerate(net.places) if cell in unusual]
    return f"a marking with {{{first_few(counts, _FEW_PLACES)}}}" if counts else "a usual marking"


def _cell(net: Net, cause: Cause) -> str:
    return f'"{list(net.places)[cause.element]}"' if cause.element < len(net.places) else "a sum of places"


def missed(checked: CheckedRun, cause: Cause) -> str:
    """What the run has hardly seen."""
    net, tables = checked.net, checked.compiled.tables
    transitions, marking = list(net.transitions), _marking(net, cause)
    if cause.kind == Way.FIRING:
        return f'"{transitions[cause.element]}" hardly ever fired in {marking}'
    if cause.kind == Way.OUTCOME:
        owner = tables.outcomes[cause.element].transition
        number = cause.element - tables.transitions[owner].outcomes_from + 1
        return f'outcome {number} of "{transitions[owner]}" hardly ever came in {marking}'
    if cause.kind in (Way.LONG_DELAY, Way.AGE):
        return f'the longest delays of "{transitions[cause.element]}" were hardly ever run to their end'
    return f"{_cell(net, cause)} was hardly ever as {'high' if cause.kind == Way.HEIGHT else 'low'} as in {marking}"


def rare_event(checked: CheckedRun, cause: Cause) -> str:
    """The same as a thing that happens."""
    net, marking = checked.net, _marking(checked.net, cause)
    if cause.kind in (Way.HEIGHT, Way.DEPTH):
        return f"the far end of {_cell(net, cause)}"
    if cause.kind in (Way.LONG_DELAY, Way.AGE):
        return f'a long delay of "{list(net.transitions)[cause.element]}"'
    index = (
        checked.compiled.tables.outcomes[cause.element].transition
        if cause.kind == Way.OUTCOME
        else cause.element
    )
    what = "an outcome" if cause.kind == Way.OUTCOME else "a firing"
    return f'{what} of "{list(net.transitions)[index]}" in {marking}'
