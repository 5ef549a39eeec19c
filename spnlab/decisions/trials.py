"""Runs that differ from a first one in some parameters, and the record that a decision keeps of them."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from spnlab.budget.runtime import Runtime
from spnlab.errors import SpnlabError
from spnlab.lab.config.preparation import PreparedRun, or_error, prepare, prepare_for_net
from spnlab.lab.config.settings import Config
from spnlab.lab.estimation import execute, worker_count
from spnlab.lab.store.result_file import result_with
from spnlab.lab.sweep.runner import Sweep
from spnlab.net import Net

Values = Mapping[str, float]
"""By parameter."""


class Variant(NamedTuple):
    """What differs from the first run. Trials with another `draw` have independent seeds; 0 keeps the seed."""

    values: Values
    measures: Sequence[str] | None = None
    draw: int = 0
    stop: Mapping[str, float] | None = None


def is_solved(run: xr.Dataset, label: str) -> bool:
    """Whether a result's value is exact, so that `lower` and `upper` are bounds."""
    if "chosen" in run:
        return bool(run["chosen"].sel(measure=label) == "exact")
    return not run["events"]


@dataclass
class Trials:
    """`config` is that of the first run. `results` gives the result of each of some runs, or why it has none."""

    config: Config
    prepare: Callable[[Config], PreparedRun]
    results: Callable[[Sequence[PreparedRun]], Sequence[xr.Dataset | SpnlabError]]
    made: dict[str, xr.Dataset] = field(default_factory=dict)  # by run id
    _draws: int = 0

    @classmethod
    def of_settings(cls, config: Config, sweep: Sweep) -> "Trials":
        return cls(config, prepare, sweep.results)

    @classmethod
    def of_net(cls, net: Net, config: Config, sweep: Sweep | None, workers: int | None) -> "Trials":
        """Without a `sweep`, the runs are made as `estimate` makes them, and nothing is stored."""

        def prepare_one(own: Config) -> PreparedRun:
            changed = net.with_params(**own["model"].get("params", {}))
            model = {"name": net.name, "params": changed.to_dict().get("params", {})}
            return prepare_for_net(changed, own | {"model": model})

        def unstored(runs: Sequence[PreparedRun]) -> list[xr.Dataset | SpnlabError]:
            return [or_error(execute, run, Runtime(worker_count(workers))) for run in runs]

        return cls(config, prepare_one, sweep.results if sweep else unstored)

    def new_draw(self) -> int:
        self._draws += 1
        return self._draws

    def _config_of(self, trial: Variant) -> Config:
        config = dict(self.config)
        if trial.values:
            config["model"] = config["model"] | {
                "params": config["model"].get("params", {}) | dict(trial.values)
            }
        if trial.measures is not None:
            config["measure"] = list(trial.measures)
        if trial.draw:
            config["seed"] = int(np.random.SeedSequence([config["seed"], trial.draw]).generate_state(1)[0])
        if trial.stop:
            config["stop"] = config["stop"] | dict(trial.stop)
        return config

    def prepared(self, trial: Variant) -> PreparedRun:
        return self.prepare(self._config_of(trial))

    def run(self, trials: Sequence[Variant]) -> list[xr.Dataset | SpnlabError]:
        """The result of each, or why it has none. Those that are new go to a launcher together."""
        prepared = [or_error(self.prepared, trial) for trial in trials]
        new = {run.id: run for run in prepared if isinstance(run, PreparedRun) and run.id not in self.made}
        found = dict(zip(new, self.results(list(new.values())), strict=True)) if new else {}
        self.made |= {key: result for key, result in found.items() if isinstance(result, xr.Dataset)}
        found |= self.made
        return [found[run.id] if isinstance(run, PreparedRun) else run for run in prepared]

    def run_one(self, trial: Variant) -> xr.Dataset:
        [result] = self.run([trial])
        if isinstance(result, SpnlabError):
            raise result
        return result

    def result(
        self, run: xr.Dataset, variables: xr.Dataset, cautions: Sequence[str], **facts: Any
    ) -> xr.Dataset:
        """One run with what was derived from all. Its attribute `derived` says what that is, and names the runs."""
        dimensions = [str(name) for name in variables.dims if name not in run.dims]
        record = {"dimensions": dimensions, "runs": list(self.made), "warnings": list(cautions), **facts}
        return run.assign(variables.data_vars).assign_attrs(derived=json.dumps(record))


def record_of(result: xr.Dataset) -> dict[str, Any]:
    """The attribute `derived`; empty for a plain result."""
    return dict(json.loads(result.attrs.get("derived", "{}")))


def decision_in(source: object) -> xr.Dataset | None:
    """The result of a sensitivity analysis or a search, if the source is one, or a file with one."""
    return result_with("derived", source)
