"""Hydra's config groups for settings that come from a file, such as the runs of a study.

Such a file may be a stranger's. So its text is never interpolated, and the groups' files that it names can refer
to other settings, but can call no resolver, such as the one that reads the environment.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hydra.types import RunMode

from spnlab.errors import SpnlabError
from spnlab.lab.config.application import GROUPS, ConfigLocation, explaining_errors, open_application
from spnlab.lab.config.internals import without_resolvers
from spnlab.lab.config.options import registered
from spnlab.lab.config.resolution import JobConfig
from spnlab.lab.config.settings import Config, escaped, literal, nest, plain

_NO_RESOLVERS = ": the configs of a study may refer to other settings only"


def _split(settings: Iterable[tuple[str, Any]]) -> tuple[dict[str, str], list[tuple[str, Any]]]:
    """The file that is chosen in each group, and the values that are set."""
    choices, values = {}, []
    for key, value in settings:
        group = key.removesuffix(".name")
        if key in ("model", "estimator") and isinstance(value, dict) and isinstance(value.get("name"), str):
            choices[key] = value["name"]
            values.append((key, {field: item for field, item in value.items() if field != "name"}))
        elif group in GROUPS and isinstance(value, str):
            choices[group] = value
        else:
            values.append((key, value))
    return choices, values


def check_setting(key: str, value: Any) -> None:
    """Refuse a key that is neither a setting nor a group."""
    nest(_split([(key, value)])[1])


class ConfigGroups:
    """spnlab's groups and, if that folder exists, a user's own."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder if folder and folder.is_dir() else None
        self.files: dict[Path, bytes] = {}
        """The user's files that have been read, by their paths in the folder."""
        self._jobs: dict[tuple[str, ...], JobConfig] = {}

    def _keep(self, name: Path) -> None:
        if name.is_absolute() or ".." in name.parts:
            raise SpnlabError(f"{name} lies outside the folder of configs")
        if self.folder and (self.folder / name).is_file():
            self.files[name] = (self.folder / name).read_bytes()

    def _job(self, choices: dict[str, str]) -> JobConfig:
        for group, name in choices.items():
            if ".." in name or "${" in name:
                raise SpnlabError(f'"{name}" cannot name a file of the group {group}')
        words = tuple(
            f"{'+' if group == 'experiment' else ''}{group}={literal(name)}"
            for group, name in choices.items()
        )
        if words not in self._jobs:  # Opening the application takes long too.
            with (
                open_application(ConfigLocation(self.folder)) as application,
                without_resolvers(),
                explaining_errors(_NO_RESOLVERS),
            ):
                job = application.job([*words, "hydra.job.env_copy=[]"])
                listed = application.loader.compute_defaults_list("config", list(words), RunMode.RUN)
            for default in listed.defaults:
                self._keep(Path(f"{default.config_path}".removesuffix(".yaml") + ".yaml"))
            self._jobs[words] = job
        return self._jobs[words]

    def _holds_defaults(self, group: str, name: str) -> bool:
        """Whether a choice is a registered model or estimator, for which the user has no file."""
        has_own_file = self.folder is not None and os.path.isfile(self.folder / group / f"{name}.yaml")
        return group in ("model", "estimator") and name in registered(group) and not has_own_file

    def config(self, settings: Iterable[tuple[str, Any]]) -> Config:
        """As `nest`, but `model`, `estimator`, `stop` and `experiment` may each name a file of their group."""
        settings = [(key, plain(value)) for key, value in settings]
        choices, values = _split(settings)
        if all(self._holds_defaults(group, name) for group, name in choices.items()):
            return nest(settings)  # Composing would add nothing, and takes longer than a short run.
        job = self._job(choices)
        with without_resolvers(), explaining_errors(_NO_RESOLVERS):
            job = job.with_values((key, escaped(value)) for key, value in values)
            return job.settings([key for key, _ in values])
