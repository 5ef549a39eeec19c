"""Groups of runs on problems of a suite: `problem: NET/MEASURE` stands for a net, a measure and its truth."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from spnlab.errors import SpnlabError, unknown
from spnlab.lab.config.settings import Config
from spnlab.testbed.suite import KnownAnswer, read_suite, suite_folder

PROBLEM = "problem"


def written_path(problem: KnownAnswer) -> str:
    """What stands in `model.path` for the problem's file. It tells nothing of where the suite lies."""
    return f"<suite>/{problem.file.name}"


@dataclass
class StudySuite:
    """The suite that a study names, which is read when the first problem is asked for.

    A study's copy in a report has `recorded` the problems that it uses, and needs no suite.
    """

    study_folder: Path
    written: str | None
    recorded: Mapping[str, KnownAnswer]
    used: dict[str, KnownAnswer] = field(default_factory=dict)

    @cached_property
    def _problems(self) -> dict[str, KnownAnswer]:
        given = self.study_folder / os.path.expanduser(self.written) if self.written else None
        problems = read_suite(suite_folder(given))
        return {problem.name: replace(problem, file=problem.file.absolute()) for problem in problems}

    def problem(self, name: str) -> KnownAnswer:
        known = self.recorded if name in self.recorded else self._problems
        if name not in known:
            raise SpnlabError(unknown(PROBLEM, name, known))
        return self.used.setdefault(name, known[name])

    def places(self) -> dict[str, str]:
        """Where the files are of the problems that were taken from the suite itself."""
        read = (problem for name, problem in self.used.items() if name not in self.recorded)
        return {written_path(problem): str(problem.file) for problem in read}


def on_problem(config: Config, problem: KnownAnswer) -> Config:
    if config["model"] or config["measure"] is not None:
        raise SpnlabError(
            f"the truth of {problem.name} is that of its net as it stands: set no model or measure beside it"
        )
    return config | {"model": {"name": "file", "path": written_path(problem)}, "measure": problem.measure}
