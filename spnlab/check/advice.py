"""For each measure, the estimators that apply, why the others do not, and a command to try."""

import json
import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from spnlab.budget.runtime import Runtime
from spnlab.budget.stop import Stop
from spnlab.check.wording import Command, listed
from spnlab.errors import NotApplicable, SpnlabError
from spnlab.estimators import SUMMARIES, find
from spnlab.net import Net
from spnlab.net.expression.syntax import quote
from spnlab.net.measures.measure import kind_of
from spnlab.net.measures.query import is_time_average
from spnlab.simulation.rare_events import rare_event_method

_EXACT = ("exact", "moments")
_REGENERATIVE = ("cycles", "blocks", "marked_job", "labeled_jobs")
_MAX_MEASURES = 400
"""Each measure is put to every estimator, and another tool's net has one for each node."""
# An exact solver is tried only where that takes moments.
_TRIAL_MARKINGS = 2000
_TRIAL_SECONDS = 2.0

Verdicts = tuple[tuple[str, tuple[str, ...]], ...]
"""Each estimator with its objections. It is a tuple so that measures can be grouped by it."""


def override(key: str, value: Any) -> str:
    """A word of `spnlab run`, with quotes around text that its grammar would read otherwise."""
    plain = not isinstance(value, str) or re.fullmatch(
        r"(?!(true|false|null|inf|nan)$)([a-z_/]|\.\.?/)[\w./-]*", value, re.A | re.I
    )
    return f"{key}={value if plain else json.dumps(value, ensure_ascii=False)}"


def _try(*words: str) -> Command:
    return Command(f"  try: {shlex.join(['spnlab', 'run', *words])}")


def _new_measure(name: str, kind: str, expression: str) -> str:
    return f"+model.measures={{{name}:{{{kind}:{json.dumps(expression, ensure_ascii=False)}}}}}"


def _trial(net: Net, measure: str, solver: str) -> tuple[str, ...] | None:
    """Why an exact solver fails on a measure, if it does; None if that is not found out quickly."""
    try:
        find(solver).estimate(net, [measure], Stop(max_seconds=_TRIAL_SECONDS), 0, Runtime(1))
    except NotApplicable as error:
        return (str(error).split("; ")[0].splitlines()[0],)
    except SpnlabError:
        return None
    return ()


def _judge(
    net: Net, names: Sequence[str], verdicts: Verdicts, markings: int | None
) -> tuple[Verdicts, dict[str, str]]:
    """The verdicts after a trial of the exact solvers, and the condition of each estimator that is in doubt.

    Whether general delays leave a method's assumptions intact shows only in the markings.
    """
    judged, doubts = dict(verdicts), {}
    general = any(transition.is_general for transition in net.transitions.values())
    applying = [name for name, reasons in verdicts if not reasons]
    for name in applying:
        if name in _EXACT and markings is None:
            doubts[name] = "if the markings are few enough"
        elif name in _EXACT and general:
            found = _trial(net, names[0], name) if markings and markings <= _TRIAL_MARKINGS else None
            if found is None:
                doubts[name] = "if its general delays allow it"
            judged[name] = found or ()
        elif name in _REGENERATIVE and general:
            doubts[name] = "if the net regenerates"
    return tuple(judged.items()), doubts


def _group(
    names: Sequence[str], verdicts: Verdicts, doubts: Mapping[str, str], model: Sequence[str]
) -> list[str]:
    applying = [estimator for estimator, reasons in verdicts if not reasons]
    shown = [f"{name} ({doubts[name]})" if name in doubts else name for name in applying]
    lines = [f"  applies: {', '.join(shown) or 'no estimator'}"]
    refusing = defaultdict(list)
    for estimator, reasons in verdicts:
        if reasons:
            refusing[reasons[0].partition("; use ")[0]].append(estimator)
    lines += [f"  not {', '.join(estimators)}: {why}" for why, estimators in refusing.items()]
    if applying and model:
        best = next((name for name in _EXACT if name in applying and name not in doubts), applying[0])
        lines.append(_try(*model, f"estimator={best}", override("measure", names[0])))
    return lines


def deadlock_advice(net: Net, model: Sequence[str]) -> list[str]:
    """For a net that stops, and so has no long run to speak of: how to ask when."""
    if net.untimed or not model or not all(is_time_average(net.query(name)) for name in net.measures):
        return []
    measure = _new_measure("end", "first_passage", "deadlock")
    return ["for the mean time to a deadlock", _try(*model, "estimator=replications", "measure=end", measure)]


def advice(net: Net, model: Sequence[str], markings: int | None) -> list[str]:
    """`model` holds the words that name the net in a command. `markings` is their number, if known."""
    if net.untimed:
        return [
            "none: the net has no delays, so it cannot be run; `spnlab convert` writes YAML to add them to"
        ]
    if not net.measures:
        measure = _new_measure("m", "mean", quote(next(iter(net.places), "")))
        hint = "none; add some to the file, or to a command"
        return [hint, _try(*model, measure)] if model else [hint]
    estimators = {name: find(name) for name in SUMMARIES if name != "auto"}
    groups: dict[tuple[Verdicts, str], list[str]] = defaultdict(list)
    for name in list(net.measures)[:_MAX_MEASURES]:
        verdicts = tuple((key, tuple(e.objections(net, name))) for key, e in estimators.items())
        # Long-run averages all rest on the same markings, so one trial speaks for all of them.
        groups[verdicts, "" if is_time_average(net.query(name)) else name].append(name)
    lines = []
    for (verdicts, _), names in groups.items():
        kinds = [(name, kind_of(net.measures[name])) for name in names]
        lines.append(listed(name if name.startswith(kind) else f"{name} ({kind})" for name, kind in kinds))
        lines += _group(names, *_judge(net, names, verdicts, markings), model)
        if method := rare_event_method(net.unfolded, names[0]):
            lines.append(f"  if the event is rare: estimator={method.estimator}")
    if len(net.measures) > _MAX_MEASURES:
        lines.append(f"and {len(net.measures) - _MAX_MEASURES:,} more measures, which were not looked at")
    return lines
