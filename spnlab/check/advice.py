"""For each measure, the estimators that apply, why the others do not, and a command to try."""

import json
import re
import shlex
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from spnlab.check.wording import listed
from spnlab.estimators import SUMMARIES, find
from spnlab.net import Net
from spnlab.net.measure import TimeAverage, kind_of
from spnlab.net.syntax import quote

_EXACT = ("exact", "moments")
_MAX_MEASURES = 400

Verdicts = tuple[tuple[str, tuple[str, ...]], ...]


def override(key: str, value: Any) -> str:
    """A word of `spnlab run`, with quotes around text that its grammar would read otherwise."""
    plain = not isinstance(value, str) or re.fullmatch(
        r"(?!(true|false|null|inf|nan)$)([a-z_/]|\.\.?/)[\w./-]*", value, re.A | re.I
    )
    return f"{key}={value if plain else json.dumps(value, ensure_ascii=False)}"


def _command(model: Sequence[str], *words: str) -> str:
    return shlex.join(["spnlab", "run", *model, *words])


def _group(
    names: Sequence[str], verdicts: Mapping[str, Sequence[str]], model: Sequence[str], small: bool
) -> list[str]:
    applying = [estimator for estimator, reasons in verdicts.items() if not reasons]
    lines = [f"  applies: {', '.join(applying) or 'no estimator'}"]
    if not small and (solvers := [name for name in applying if name in _EXACT]):
        lines[0] += f" ({' and '.join(solvers)} only if the markings are few enough)"
    refusing = defaultdict(list)
    for estimator, reasons in verdicts.items():
        if reasons:
            refusing["; ".join(reasons)].append(estimator)
    lines += [f"  not {', '.join(estimators)}: {why}" for why, estimators in refusing.items()]
    if applying and model:
        best = next((name for name in _EXACT if small and name in applying), applying[0])
        lines.append(f"  try: {_command(model, f'estimator={best}', override('measure', names[0]))}")
    return lines


def _adding(model: Sequence[str], name: str, kind: str, expression: str) -> str:
    return _command(
        model, f"+model.measures={{{name}:{{{kind}:{json.dumps(expression, ensure_ascii=False)}}}}}"
    )


def deadlock_advice(net: Net, model: Sequence[str]) -> list[str]:
    """For a net that stops, and so has no long run to speak of: how to ask when."""
    if (
        net.untimed
        or not model
        or not all(isinstance(measure, TimeAverage) for measure in net.measures.values())
    ):
        return []
    command = _adding([*model, "estimator=replications", "measure=end"], "end", "first_passage", "deadlock")
    return ["for the mean time to a deadlock", f"  try: {command}"]


def advice(net: Net, model: Sequence[str], small: bool) -> list[str]:
    """`model` holds the words that name the net in a command. A net is `small` if all its markings were seen."""
    if net.untimed:
        return [
            "none: the net has no delays, so it cannot be run; `spnlab convert` writes YAML to add them to"
        ]
    if not net.measures:
        command = _adding(model, "m", "mean", quote(next(iter(net.places), "")))
        return ["none; add some to the file, or to a command", *[f"  try: {command}"] * bool(model)]
    estimators = {name: find(name) for name in SUMMARIES}
    groups: dict[Verdicts, list[str]] = defaultdict(list)
    for name in list(net.measures)[:_MAX_MEASURES]:
        groups[tuple((key, tuple(e.objections(net, name))) for key, e in estimators.items())].append(name)
    lines = []
    for verdicts, names in groups.items():
        kinds = [(name, kind_of(net.measures[name])) for name in names]
        lines.append(listed(name + f" ({kind})" * (not name.startswith(kind)) for name, kind in kinds))
        lines += _group(names, dict(verdicts), model, small)
    if len(net.measures) > _MAX_MEASURES:
        lines.append(f"and {len(net.measures) - _MAX_MEASURES:,} more measures, which were not looked at")
    return lines
