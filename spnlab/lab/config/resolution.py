"""From a config that Hydra composed to the settings of a run.

Composing takes longer than a short run does. So Hydra composes once for each choice of files, and the values
that differ between a sweep's runs are set in copies.
"""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from copy import deepcopy
from typing import Any, NamedTuple

from omegaconf import DictConfig, OmegaConf

from spnlab.budget.stop import Stop
from spnlab.errors import SpnlabError, unknown
from spnlab.lab.config.options import group_defaults, registered
from spnlab.lab.config.settings import RUNTIME, SECTIONS, Config, nest

SETTING_IN_OUTPUT = re.compile(rf"\$\{{((?:{'|'.join(SECTIONS)})(?:\.[^{{}}]*)?)\}}")
"""In `output` these stand for a run's complete settings, which are known only when its net is built."""

DEFAULT_ESTIMATOR = "batch_means"

_HYDRA_KEY = re.compile(r"[A-Za-z_][\w-]*([./@][\w-]+)*", re.ASCII)


class ResolvedRun(NamedTuple):
    config: Config
    output: str | None
    store: str | None
    workers: Any


def hydra_can_set(key: str) -> bool:
    """The name of a parameter or a measure may hold characters that Hydra's keys cannot, or dots."""
    dotted_parameter = key.startswith("model.params.") and key.count(".") > 2
    return bool(_HYDRA_KEY.fullmatch(key)) and not dotted_parameter


def without_hydra(composed: DictConfig) -> DictConfig:
    """A copy without the node `hydra`, as Hydra hands it to a job."""
    keys = [str(key) for key in composed if key != "hydra"]
    return DictConfig(OmegaConf.to_container(OmegaConf.masked_copy(composed, keys)))


def _set(config: DictConfig, key: str, value: Any) -> None:
    if not hydra_can_set(key):
        path = key.split(".")
        if path[:2] == ["model", "params"]:
            params = OmegaConf.select(config, "model.params")
            if not (isinstance(params, DictConfig) and OmegaConf.is_dict(params.get(path[2]))):
                path = key.split(".", 2)
        key, *inner = path
        for name in reversed(inner):
            value = {name: value}
    OmegaConf.update(config, key, value, force_add=True)


def check_used(composed: DictConfig) -> None:
    """A key that is not spnlab's own must serve an interpolation."""
    text = json.dumps(OmegaConf.to_container(composed), default=str)
    for key in map(str, composed):
        used = re.search(rf"\$\{{([\w.]+:)?\s*\.*{re.escape(key)}(?![\w-])", text)
        if not used and key not in (*SECTIONS, *RUNTIME, "hydra"):
            hint = '; its file must begin with the line "# @package _global_"' if key == "experiment" else ""
            raise SpnlabError(unknown("setting", key, [*SECTIONS, *RUNTIME]) + hint)


def _drop_defaults(values: Any, defaults: Mapping[str, Any], prefix: str, typed: Collection[str]) -> None:
    for key, default in defaults.items():
        untouched = isinstance(values, dict) and key in values and f"{prefix}.{key}" not in typed
        # As JSON, 1 differs from 1.0 and from true, as it does in a run's id.
        if untouched and key != "name" and json.dumps(values[key]) == json.dumps(default):
            del values[key]


class JobConfig(NamedTuple):
    """A composed config without its node `hydra`, and the file that was chosen in each group."""

    config: DictConfig
    choices: Mapping[str, Any]

    def with_values(self, settings: Iterable[tuple[str, Any]]) -> "JobConfig":
        config = deepcopy(self.config)
        for key, value in settings:
            _set(config, key, value)
        return JobConfig(config, self.choices)

    def settings(self, typed: Collection[str] = ()) -> Config:
        """The settings of a run, less the defaults that the groups' files repeat, unless their keys were `typed`.

        So a run's recorded command stays short, and an option of the default estimator does not pass to one
        that is chosen by `estimator.name`.
        """
        job, sections = self.config, {}
        for key in SECTIONS:
            if key in job or OmegaConf.is_missing(job, key):
                value = job[key]
                if OmegaConf.is_config(value):
                    value = OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
                if value is not None or key == "seed":
                    sections[key] = value
        config = nest(sections.items())
        config["estimator"] = {"name": DEFAULT_ESTIMATOR} | config["estimator"]
        for group in ("model", "estimator"):
            names = [self.choices.get(group), config[group].get("name")]
            if name := next((name for name in names if name in registered(group)), None):
                defaults = group_defaults(group, name)
                if group == "model":
                    _drop_defaults(config[group].get("params"), defaults["params"], "model.params", typed)
                    defaults["params"] = {}
                _drop_defaults(config[group], defaults, group, typed)
        _drop_defaults(config["stop"], vars(Stop()), "stop", typed)
        return config

    def resolve(self, typed: Collection[str] = ()) -> ResolvedRun:
        """Resolve the interpolations. The config's `output` is changed on the way."""
        job = self.config
        pattern = dict(job.items_ex(resolve=False)).get("output")
        if isinstance(pattern, str):
            job.output = SETTING_IN_OUTPUT.sub(r"\\\g<0>", pattern)
        output, store = (None if job.get(key) is None else str(job[key]) for key in ("output", "store"))
        return ResolvedRun(self.settings(typed), output, store, job.get("workers"))
