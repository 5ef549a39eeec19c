"""What a command line asks of `spnlab run`: its runs, and how they are to be carried out."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from spnlab.errors import SpnlabError
from spnlab.lab.config.application import Application
from spnlab.lab.config.overrides import FOLDERS, Override, parse_overrides
from spnlab.lab.config.resolution import ResolvedRun, check_used, hydra_can_set, without_hydra
from spnlab.lab.config.settings import MAX_RUNS, escaped, literal

_STOCK_FOLDERS = ("outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}", "multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}")


def _unresolved(config: DictConfig) -> Any:
    return OmegaConf.to_container(config, resolve=False)


def _fixed(overrides: Sequence[Override]) -> list[Override]:
    """The overrides that Hydra applies for all runs alike."""
    return [override for override in overrides if not override.swept and hydra_can_set(override.key)]


@dataclass(frozen=True)
class Request:
    """`overrides` are those of `hydra.sweeper.params` and then those of the command line."""

    application: Application
    overrides: Sequence[Override]
    multirun: bool

    @cached_property
    def first(self) -> DictConfig:
        """The config of the first run, which decides what holds for all: the store, the launcher, the cores."""
        return self.application.compose(
            override.fixed_at(override.values[0]) if override.swept else override
            for override in self.overrides
            if override.values and hydra_can_set(override.key)
        )

    @property
    def typed(self) -> set[str]:
        return {override.key for override in self.overrides}

    @property
    def fixed_words(self) -> list[str]:
        return list(map(str, _fixed(self.overrides)))

    @property
    def searches(self) -> bool:
        """Whether a sweeper such as Optuna's chooses the runs."""
        return self.multirun and not self.first.hydra.sweeper._target_.endswith(".BasicSweeper")

    @property
    def _refers_to_hydra(self) -> bool:
        return "${hydra:" in OmegaConf.to_yaml(without_hydra(self.first))

    @property
    def is_complete(self) -> bool:
        """Whether the runs are known before any job has started."""
        return "model" in self.first and not (self.searches or self._refers_to_hydra)

    @property
    def _wants_records(self) -> bool:
        """Whether each job is to leave a log or a copy of its config.

        Hydra's defaults ask for both. That alone is no reason to submit a job for each of a launcher's runs.
        """
        hydra = self.first.hydra
        by_default = (
            hydra.output_subdir == ".hydra"
            and hydra.runtime.choices["hydra/job_logging"] == "default"
            and not self.typed & {"hydra.output_subdir", "hydra/job_logging"}
        )
        if by_default and self.launcher:
            return False
        return bool(hydra.output_subdir or hydra.job_logging.get("handlers"))

    @property
    def needs_jobs(self) -> bool:
        """Whether the config asks for something that Hydra does for each job, at a cost of its own."""
        hydra = self.first.hydra
        wishes = [hydra.callbacks, hydra.job.chdir, hydra.job.env_set, self._wants_records]
        return self.searches or any(wishes) or self._refers_to_hydra

    @property
    def own_folder(self) -> str | None:
        """The key of the folder that the user chose for Hydra's output, which is the default store."""
        hydra = _unresolved(self.first.hydra)
        for key in reversed(FOLDERS) if self.multirun else FOLDERS:
            if hydra[key.split(".")[1]]["dir"] not in _STOCK_FOLDERS:
                return key
        return None

    @property
    def launcher(self) -> dict[str, Any]:
        """The settings of the launcher; none if it is the one that works in this process."""
        node = self.first.hydra.launcher
        if node._target_.endswith(".BasicLauncher"):
            return {}
        settings: Any = escaped(OmegaConf.to_container(node, resolve=True))
        # The logs go to a folder that is chosen at the launch.
        logs = {key: text for key, text in _unresolved(node).items() if "${hydra.sweep.dir}" in str(text)}
        return dict(settings | logs)

    def _check_grid(self) -> None:
        for override in self.overrides:
            if not override.values:
                raise SpnlabError(
                    f"{override.key}={override.text} needs a sweeper that searches, such as "
                    "hydra/sweeper=optuna, or `spnlab optimize`; a grid takes values such as 1,2 or range(5)"
                )
        if (count := math.prod(len(override.values) for override in self.overrides)) > MAX_RUNS:
            raise SpnlabError(f"the sweep has {count:,} runs; the limit is {MAX_RUNS:,}")

    def runs(self) -> list[ResolvedRun]:
        """A run for each combination of the swept values."""
        self._check_grid()
        check_used(self.first)
        fixed, typed = _fixed(self.overrides), self.typed
        varied = [override for override in self.overrides if override not in fixed]
        is_choice = list(map(self.application.is_choice, varied))
        runs, earlier = [], self.first
        for values in itertools.product(*(override.values for override in varied)):
            picked = list(zip(varied, values, is_choice, strict=True))
            files = [override.fixed_at(value) for override, value, choice in picked if choice]
            settings = [(override.key, value) for override, value, choice in picked if not choice]
            job = self.application.job([*fixed, *files]).with_values(settings)
            OmegaConf.copy_cache(earlier, job.config)  # so that ${now:...} is one instant for all
            runs.append(job.resolve(typed))
            earlier = job.config
        if any((run.store, run.workers) != (runs[0].store, runs[0].workers) for run in runs):
            raise SpnlabError("store and workers must be the same for all runs of a sweep")
        return runs

    def job_words(self) -> list[str]:
        """The overrides as Hydra's own sweepers take them."""
        if not self.searches:
            self._check_grid()
        words = []
        for override in self.overrides:
            if override.swept and not self.searches:
                override = override._replace(text=",".join(map(literal, override.values)))
            words.append(str(override))
        if self.multirun and self.first.hydra.sweeper.get("params"):
            words.append("hydra.sweeper.params=null")
        return words


def read_request(application: Application, words: Sequence[str], multirun: bool) -> Request:
    """`multirun` tells if -m was given. A config may also ask for a sweep, by `hydra.mode`."""
    overrides = application.with_prefixes(parse_overrides(words, True, application.options))
    swept = [override for override in overrides if override.swept]
    for override in swept:
        if override.key.startswith(("hydra.", "hydra/")):
            raise SpnlabError(f"{override}: Hydra's own settings cannot be swept")
    mode = RunMode.MULTIRUN if multirun or swept else RunMode.RUN
    hydra = application.compose(_fixed(overrides), mode).hydra
    if multirun or hydra.mode == RunMode.MULTIRUN:
        listed = [f"{key}={values}" for key, values in (hydra.sweeper.get("params") or {}).items()]
        overrides = [*parse_overrides(listed, True, application.options), *overrides]
        return Request(application, application.with_prefixes(overrides), multirun=True)
    return Request(application, application.with_prefixes(parse_overrides(words, False)), multirun=False)
