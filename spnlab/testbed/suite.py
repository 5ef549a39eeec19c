"""A suite: a folder of net files, and a truths.csv with the true values of some of their measures."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from spnlab.errors import SpnlabError, first_few, unknown
from spnlab.formats import load_net
from spnlab.net import Net
from spnlab.net.measures.measure import labels
from spnlab.shipped import shipped_folder
from spnlab.testbed.truths import TruthRow, read_truths

TRUTHS = "truths.csv"
_NET_SUFFIXES = (".yaml", ".yml", ".pnpro", ".pnml", ".xml")
_SHOWN_FAULTS = 20


@dataclass(frozen=True)
class KnownAnswer:
    """One problem of a suite: a number that an estimator is to find, and its true value.

    `measure` is the net's measure that must be asked for, such as `T`, and `label` the entry of the result, such as
    `T.quantile(0.5)`. `time` is that of a point of a curve, and None for the last point and for all else.
    """

    name: str
    file: Path
    measure: str
    label: str
    time: float | None
    truth: float
    relative_error: float
    kinds: tuple[str, ...]
    source: str

    @property
    def names(self) -> tuple[str, str, str]:
        """What a user may choose it by: the name of its net, its own, and that of its curve."""
        return self.name.partition("/")[0], self.name, self.name.partition("@")[0]


def suite_folder(given: str | os.PathLike[str] | None) -> Path:
    """The folder that a user means: by default the shipped suite. Its truths.csv stands for it too."""
    if given is None:
        return shipped_folder("suite")
    path = Path(given).expanduser()
    return path.parent if path.name == TRUTHS else path


def _net_files(folder: Path) -> dict[str, list[Path]]:
    """The files that each name may stand for: a net is named with its suffix or without."""
    files: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in _NET_SUFFIXES and path.is_file():
            files.setdefault(path.stem, []).append(path)
            files.setdefault(path.name, []).append(path)
    return files


def _named_file(name: str, files: dict[str, list[Path]]) -> tuple[str, Path]:
    """The net's shortest name, and its file."""
    if name not in files:
        raise SpnlabError(unknown("net", name, {own[0].stem: None for own in files.values()}))
    file, *others = files[name]
    if others:
        raise SpnlabError(f'"{name}" may be {file.name} or {others[0].name}: give the suffix')
    return file.stem if len(files[file.stem]) == 1 else file.name, file


def _time_on_curve(row: TruthRow, times: Sequence[float]) -> float | None:
    if row.time is None:
        return None
    if not times:
        raise SpnlabError(f'"{row.measure}" has no times: leave its time empty')
    nearest = min(times, key=lambda time: abs(time - (row.time or 0)))
    if not math.isclose(nearest, row.time, rel_tol=1e-6):
        known = first_few((f"{time:g}" for time in times), 12)
        raise SpnlabError(f'"{row.measure}" has no time {row.time:g} (its times: {known})')
    return None if nearest == times[-1] else nearest


def _known_answer(row: TruthRow, net_name: str, file: Path, net: Net) -> KnownAnswer:
    measures = {label: name for name, measure in net.measures.items() for label in labels(name, measure)}
    if row.measure not in measures:
        raise SpnlabError(f"{file.name}: {unknown('measure', row.measure, measures)}")
    measure = measures[row.measure]
    return KnownAnswer(
        name=f"{net_name}/{row.measure}",
        file=file,
        measure=measure,
        label=row.measure,
        time=_time_on_curve(row, net.times(measure)),
        truth=row.value,
        relative_error=row.relative_error,
        kinds=row.kinds,
        source=row.source,
    )


def read_suite(folder: Path) -> list[KnownAnswer]:
    """The problems, named NET/MEASURE. Of several points of one curve, all but the last are NET/MEASURE@TIME."""
    if not (folder / TRUTHS).is_file():
        raise SpnlabError(f"{folder}: it is no suite, which is a folder of net files with a {TRUTHS}")
    files, net_in, faults = _net_files(folder), cache(load_net), []
    problems: list[KnownAnswer] = []
    lines: dict[tuple[str, float | None], int] = {}
    for row in read_truths(folder / TRUTHS):
        try:
            net_name, file = _named_file(row.net, files)
            problem = _known_answer(row, net_name, file, net_in(file))
            if (first := lines.setdefault((problem.name, problem.time), row.line)) != row.line:
                raise SpnlabError(f"{problem.name} already has a truth, on line {first}")
            problems.append(problem)
        except SpnlabError as error:
            faults.append(f"{folder / TRUTHS}: line {row.line}: {error}")
            if len(faults) == _SHOWN_FAULTS:
                break
    if faults:
        raise SpnlabError("\n".join(faults))
    points = Counter(problem.name for problem in problems)
    return [
        replace(problem, name=f"{problem.name}@{problem.time:.12g}")
        if points[problem.name] > 1 and problem.time is not None
        else problem
        for problem in problems
    ]


def chosen_problems(
    problems: Sequence[KnownAnswer], names: Sequence[str], kinds: Sequence[str]
) -> list[KnownAnswer]:
    """Those that one of the `names`, of a net or of a problem, stands for, and that are of all the `kinds`."""
    known_names = dict.fromkeys(name for problem in problems for name in problem.names)
    known_kinds = dict.fromkeys(kind for problem in problems for kind in problem.kinds)
    faults = [unknown("problem", name, known_names) for name in names if name not in known_names]
    faults += [unknown("kind", kind, known_kinds) for kind in kinds if kind not in known_kinds]
    if faults:
        raise SpnlabError("\n".join(faults))
    chosen = [
        problem
        for problem in problems
        if (not names or set(problem.names) & set(names)) and set(kinds) <= set(problem.kinds)
    ]
    if not chosen:
        raise SpnlabError(
            f"no problem{' of those named' if names else ''} is of the kinds {' and '.join(kinds)}"
        )
    return chosen
