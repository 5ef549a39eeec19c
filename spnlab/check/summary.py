"""The text of `spnlab check`."""

import os
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from spnlab.check.advice import advice, deadlock_advice, override
from spnlab.check.behaviour import behaviour
from spnlab.check.meaning import meaning_warnings
from spnlab.check.wording import Entry, counted, listed, render
from spnlab.formats.loading import load_even_untimed
from spnlab.formats.text import FilePath
from spnlab.net import Net, Transition
from spnlab.net.analysis.symmetry import asymmetry
from spnlab.net.expression.syntax import quote
from spnlab.net.invariants import Invariants, bounds, invariants, total

# So that the text of a large net stays within a screen or two.
_SHOWN_INVARIANTS = 12
_SHOWN_TERMS = 24
_SHOWN_PARAMETERS = 60
_SHOWN_CYCLE = 4

_UNUSABLE = 2
"""The exit status of bad input."""


def _kind(net: Net, transition: Transition) -> str:
    if net.untimed:
        return "untimed"
    return transition.delay.dist if transition.delay else "immediate"


def _size(net: Net) -> str:
    transitions = net.transitions.values()
    kinds = Counter(_kind(net, transition) for transition in transitions)
    arcs = sum(len(t.inputs) + len(t.outputs) + sum(len(o.outputs) for o in t.outcomes) for t in transitions)
    inhibitors = sum(len(t.inhibitors) for t in transitions)
    by_kind = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    parts = [
        counted(len(net.places), "place"),
        f"{counted(len(transitions), 'transition')} ({by_kind})",
        counted(arcs, "arc"),
    ]
    if inhibitors:
        parts.append(counted(inhibitors, "inhibitor"))
    if net.schedules:
        parts.append(counted(len(net.schedules), "schedule"))
    return ", ".join(parts)


def _invariants(net: Net, found: Invariants) -> list[str]:
    lines = []
    for weights in found.sums[:_SHOWN_INVARIANTS]:
        terms = (
            quote(place) if weight == 1 else f"{weight} * {quote(place)}" for place, weight in weights.items()
        )
        lines.append(f"{listed(terms, _SHOWN_TERMS, ' + ')} = {total(net, weights)}")
    if len(found.sums) > _SHOWN_INVARIANTS:
        lines.append(f"and {len(found.sums) - _SHOWN_INVARIANTS:,} more")
    if not found.complete:
        lines.append("too many to find them all")
    return lines or ["none"]


def _bounds(limits: Mapping[str, int | None]) -> list[str]:
    places = defaultdict(list)
    for place, limit in limits.items():
        places[limit].append(place)
    known = sorted(limit for limit in places if limit is not None)
    lines = [
        f"at most {counted(limit, 'token')}: {listed(places[limit])}" for limit in known[:_SHOWN_INVARIANTS]
    ]
    if higher := known[_SHOWN_INVARIANTS:]:
        lines.append(f"at most {higher[-1]:,} tokens: {listed(p for limit in higher for p in places[limit])}")
    if places[None]:
        lines.append(f"no bound is known: {listed(places[None])}")
    return lines


def _symmetry(net: Net) -> list[Entry]:
    if net.symmetry is None:
        return []
    if fault := asymmetry(net):
        return [("symmetry", [fault])]
    longest = max((*net.symmetry.places, *net.symmetry.transitions), key=len)
    return [("symmetry", [f"of order {len(longest):,}: {' -> '.join(longest[:_SHOWN_CYCLE])}, and so on"])]


def check_net(net: Net, model: Sequence[str] = ()) -> tuple[str, int]:
    """A description of a net, and an exit status: 2 if the net cannot be used, else 0.

    `model` holds the words of `spnlab run` that name the net; without them no command is suggested.
    """
    plain = net.unfolded
    found, seen = invariants(plain), behaviour(plain)
    limits = seen.tokens or bounds(plain, found.sums)
    params = (f"{name} = {net.values[name]:.12g}" for name in net.params)
    entries: list[Entry] = [
        ("net", [net.name]),
        ("size", [_size(net)]),
        ("parameters", [listed(params, _SHOWN_PARAMETERS) or "none"]),
        ("P-invariants", _invariants(net, found)),
        ("bounds", _bounds({place: limits[place] for place in net.places})),
        *_symmetry(net),
        *seen.entries,
    ]
    if doubts := meaning_warnings(plain):
        entries.append(("warning", doubts))
    if seen.fault:
        return render([*entries, ("error", [f"the net cannot be used: {seen.fault}"])]), _UNUSABLE
    lines = advice(plain, model, seen.markings)
    if seen.stops:
        lines += deadlock_advice(net, model)
    return render([*entries, ("measures", lines)]), 0


def check_file(
    path: FilePath, net: str | None = None, params: Mapping[str, Any] | None = None
) -> tuple[str, int]:
    """As `check_net`, for a file. One that cannot be read raises a SpnlabError."""
    loaded = load_even_untimed(path, net, params)
    model = ["model=file", override("model.path", os.fspath(path))]
    if net is not None:
        model.append(override("model.net", net))
    model += [override(f"+model.params.{name}", value) for name, value in (params or {}).items()]
    return check_net(loaded, model)
