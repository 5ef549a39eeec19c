"""The runs that a study file asks for. Its claims, tables and plots are read in outline.py."""

import itertools
import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from spnlab.errors import NotApplicable, SpnlabError, unknown
from spnlab.formats.text import read_text
from spnlab.formats.yaml.fields import Field
from spnlab.formats.yaml.text import YamlFile, parse_yaml, plain_value
from spnlab.lab.config.groups import ConfigGroups, check_setting
from spnlab.lab.config.preparation import PreparedRun, prepare_all
from spnlab.lab.config.settings import MAX_RUNS, SECTIONS, Config, Label, literal
from spnlab.lab.provenance import digest
from spnlab.studies.net_files import NetFile, Record, gather, read_record
from spnlab.studies.problems import PROBLEM, StudySuite, on_problem
from spnlab.testbed.suite import KnownAnswer

_Axis = dict[Label, list[tuple[str, Any]]]
_RANGE = re.compile(r"range\( *(-?\d{1,18}(?: *, *-?\d{1,18}){0,2}) *\)")
_GROUP_FIELDS = ("grid", "quick", "refused")
_OUTLINE_FIELDS = ("title", "paper", "about", "headline", "quantities", "claims", "tables", "plots")
_SOLVERS = ("exact", "moments")  # They draw no random numbers.
_FIRST_SEEDS = 10**9  # so many that the seeds of two cells all but never meet


class Group(NamedTuple):
    """Runs over a grid: a config for each combination of the axes' labels, and its problem if it has one."""

    axes: tuple[str, ...]
    configs: dict[tuple[Label, ...], Config]
    refused: bool
    problems: dict[tuple[Label, ...], KnownAnswer]


@dataclass(frozen=True)
class Study:
    name: str
    text: str
    file: YamlFile
    quick: bool
    default: bool
    groups: dict[str, Group]
    config_files: dict[Path, bytes]
    """The files of the user's own config groups that the runs name, by their paths in conf/."""
    places: dict[str, str]
    """Where a suite's net files are, and those of a study that was copied with them, by their written paths."""

    def _with_copy(self, config: Config) -> Config:
        written = config["model"].get("path")
        place = None if written is None else self.places.get(str(written))
        return config | {"model": config["model"] | {"path": place}} if place else config

    def net_files(self) -> dict[str, NetFile]:
        """The files that the runs read, by their paths as they are written."""
        models = (config["model"] for group in self.groups.values() for config in group.configs.values())
        written = dict.fromkeys(str(model["path"]) for model in models if model.get("path") is not None)
        return gather(Path(self.file.path).parent, written, self.places)

    def problems(self) -> dict[str, KnownAnswer]:
        return {one.name: one for group in self.groups.values() for one in group.problems.values()}

    def jobs(self) -> Iterator[tuple[str, tuple[Label, ...], PreparedRun | SpnlabError]]:
        """Each run's group, labels and job. A run that is expected to be refused may have the refusal instead."""
        root = Field.root(self.file)
        for name, group in self.groups.items():
            prepared = prepare_all(map(self._with_copy, group.configs.values()), Path(self.file.path).parent)
            for labels, job in zip(group.configs, prepared, strict=True):
                if isinstance(job, PreparedRun) or (group.refused and isinstance(job, NotApplicable)):
                    yield name, labels, job
                else:
                    _culprit(root["runs"][name], str(job)).fault(str(job))
        root.raise_faults()


def _culprit(field: Field, message: str) -> Field:
    """The field that a message quotes or names, by its key or its value; failing that, `field` itself."""
    strangers = re.findall(r'unknown \w+ "(.*?)"', message)
    for key, entry in (field.entries() if isinstance(field.value, dict) else {}).items():
        if (
            message.startswith(f"{key} must")
            or key.rpartition(".")[2] in strangers
            or entry.value in strangers
        ):
            return entry
        if (inner := _culprit(entry, message)) is not entry:
            return inner
    return field


def label_of(value: Any) -> Label:
    return value if isinstance(value, Label) else literal(value)


def _values(field: Field) -> list[Any]:
    if isinstance(field.value, str) and (found := _RANGE.fullmatch(field.value)):
        numbers = [int(number) for number in found[1].split(",")]
        values = list(range(*numbers)[: MAX_RUNS + 1]) if numbers[2:] != [0] else []
    else:
        values = field.value if isinstance(field.value, list) else []
    if not values:
        field.fault("expected a list of values, or a range such as range(5)")
    return values


def _settings(field: Field, skipped: tuple[str, ...] = ()) -> list[tuple[str, Any]]:
    settings = []
    for key, entry in field.entries().items():
        if key == PROBLEM:
            settings.append((key, entry.text()))
        elif key.lstrip("+").partition(".")[0] in (*SECTIONS, "experiment"):
            with entry.blamed():
                check_setting(key.lstrip("+"), entry.value)
                settings.append((key.lstrip("+"), entry.value))
        elif key not in skipped:
            entry.fault(unknown("field", key, [*SECTIONS, PROBLEM, *skipped]))
    return settings


def _axis(key: str, field: Field) -> _Axis:
    if isinstance(field.value, dict) and field.value:
        return {label_of(plain_value(label)): _settings(case) for label, case in field.entries().items()}
    with field.blamed():
        values = _values(field)
        if values and key != PROBLEM:
            check_setting(key, values[0])
        return {label_of(value): [(key, value)] for value in values}
    return {}


def _axis_name(key: str) -> str:
    return "measures" if key == "measure" else key.removesuffix(".name").rpartition(".")[2]


def _shorten(quick: Field, grid: dict[str, Field], axes: dict[str, _Axis]) -> list[tuple[str, Any]]:
    """Give axes their labels for --quick, and return the settings that it changes."""
    keys = {word: key for key in grid for word in (key, _axis_name(key))}
    for word, field in quick.entries().items():
        if word not in keys:
            continue
        key = keys[word]
        if isinstance(grid[key].value, dict) and not isinstance(field.value, dict):
            cases, kept = axes[key], list(map(label_of, _values(field)))
            for label in set(kept) - cases.keys():
                field.fault(unknown("label", label, map(str, cases)))
            axes[key] = {label: cases[label] for label in kept if label in cases}
        else:
            axes[key] = _axis(key, field)
    return _settings(quick, tuple(keys)) if quick else []


def _group(field: Field, quick: bool, config_groups: ConfigGroups, suite: StudySuite) -> Group:
    settings = _settings(field, _GROUP_FIELDS)
    grid = {key.lstrip("+"): axis for key, axis in field["grid"].entries().items()}
    axes = {key: _axis(key, axis) for key, axis in grid.items()}
    names = tuple(map(_axis_name, grid))
    for name in {name for name in names if names.count(name) > 1}:
        field["grid"].fault(f'two axes are called "{name}": give one a name of its own, with labels')
    skipped, shortened = field["quick"].value == "skip", dict(axes)
    changes = [] if skipped else _shorten(field["quick"], grid, shortened)
    changes = [(key, value) for key, value in changes if quick and key not in grid and key not in names]
    axes, configs, problems = shortened if quick else axes, {}, {}
    if (count := math.prod(map(len, axes.values()))) > MAX_RUNS:
        field["grid"].fault(f"it has more than the limit of {MAX_RUNS:,} runs")
    elif count and not (quick and skipped):
        for labels in itertools.product(*axes.values()):
            varied = [pair for axis, label in zip(axes.values(), labels, strict=True) for pair in axis[label]]
            own = [*settings, *varied, *changes]
            with field.blamed():
                configs[labels] = config_groups.config([pair for pair in own if pair[0] != PROBLEM])
                if PROBLEM in dict(own):
                    problems[labels] = suite.problem(str(dict(own)[PROBLEM]))
                    configs[labels] = on_problem(configs[labels], problems[labels])
    return Group(names, configs, field["refused"].flag(), problems)


def _with_own_seeds(name: str, group: Group) -> Group:
    """Each cell counts its seeds from a number that its group's name and its other labels give."""
    configs = dict(group.configs)
    for labels, config in configs.items():
        if type(config["seed"]) is int and config["estimator"].get("name") not in _SOLVERS:
            cell = {axis: label for axis, label in zip(group.axes, labels, strict=True) if axis != "seed"}
            first = int(digest(name, json.dumps(cell, sort_keys=True)), 16) % _FIRST_SEEDS
            configs[labels] = config | {"seed": first + config["seed"]}
    return group._replace(configs=configs)


def read_study(
    path: Path, quick: bool = False, name: str | None = None, config_folder: Path | None = None
) -> Study:
    """The user's own config groups are in `config_folder`, by default conf/ beside the study."""
    text = read_text(path)
    file = parse_yaml(text, path)
    root = Field.root(file)
    if not isinstance(root.value, dict) or "transitions" in root.value:
        raise SpnlabError(f'{path}: it holds no study: expected YAML with "runs" and "claims"')
    root.expect(["runs"], ["default", "own_seeds", "suite", *_OUTLINE_FIELDS])
    config_groups = ConfigGroups(config_folder or path.parent / "conf")
    own_name, places, recorded = read_record(path) or Record(path.stem, {}, {})
    suite = StudySuite(path.parent, root["suite"].text() if root["suite"] else None, recorded)
    groups = {
        key: _group(field, quick, config_groups, suite) for key, field in root["runs"].entries().items()
    }
    if root["own_seeds"].flag():
        groups = {key: _with_own_seeds(key, group) for key, group in groups.items()}
    places = places | suite.places()
    study = Study(
        name or own_name, text, file, quick, root["default"].flag(True), groups, config_groups.files, places
    )
    root.raise_faults()
    return study
