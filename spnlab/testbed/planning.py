"""The runs of a comparison: one for each estimator, net and seed, which answers all of the net's problems."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from spnlab import estimators
from spnlab.errors import SpnlabError
from spnlab.formats import load_net
from spnlab.lab.config.options import takes_option
from spnlab.lab.config.preparation import PreparedRun, prepare
from spnlab.lab.config.settings import Config, flatten, literal
from spnlab.testbed.suite import KnownAnswer


@dataclass(frozen=True)
class ComparedEstimator:
    """An estimator with its options and its stopping rule."""

    label: str
    config: Config


def _with_own_options(configs: Sequence[Config]) -> list[Config]:
    """An option goes to the estimators that have it. One that none has stays, to be refused by name."""
    names = {config["estimator"]["name"] for config in configs}

    def is_kept(option: str, name: str) -> bool:
        having_it = {other for other in names if takes_option(estimators.find(other).estimate, option)}
        return option == "name" or name in having_it or not having_it

    def filtered(options: Config) -> Config:
        return {option: value for option, value in options.items() if is_kept(option, options["name"])}

    return [config | {"estimator": filtered(config["estimator"])} for config in configs]


def compared_estimators(configs: Iterable[Config]) -> list[ComparedEstimator]:
    """The distinct configs, seeds aside. Where an estimator has several, its label has the settings that differ."""
    unseeded = {json.dumps(config | {"seed": 0}): config | {"seed": 0} for config in configs}
    for config in unseeded.values():
        if config["model"] or config["measure"] is not None:
            raise SpnlabError("compare takes its nets and measures from the suite: choose some with problem=")
    distinct = {json.dumps(config): config for config in _with_own_options(list(unseeded.values()))}
    found = []
    for config in distinct.values():
        settings, name = flatten(config), config["estimator"]["name"]
        namesakes = [flatten(other) for other in distinct.values() if other["estimator"]["name"] == name]
        differences = [
            f"{key.partition('.')[2]}={literal(value)}"
            for key, value in settings.items()
            if any(key not in namesake or namesake[key] != value for namesake in namesakes)
        ]
        found.append(ComparedEstimator(" ".join([name, *differences]), config))
    return found


def run_on_net(compared: ComparedEstimator, file: Path, problems: Sequence[KnownAnswer]) -> PreparedRun:
    """The run, of seed 0, of those measures that the estimator has no objection to.

    Raises NotApplicable, with the objections, if it objects to all.
    """
    net, estimator = load_net(file), estimators.find(compared.config["estimator"]["name"])
    wanted = {problem.measure for problem in problems}
    asked = [name for name in net.measures if name in wanted]
    measures = [name for name in asked if not estimator.objections(net, name)] or asked
    return prepare(compared.config | {"model": {"name": "file", "path": str(file)}, "measure": measures})


def for_one_measure(run: PreparedRun, measure: str) -> PreparedRun:
    only = {"measure": [measure]}
    return replace(run, config=run.config | only, given=run.given and run.given | only)
