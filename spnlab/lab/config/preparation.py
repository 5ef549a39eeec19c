"""A run that is ready: its net is built, its config is checked and complete, and it has its id."""

import inspect
import json
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from spnlab import estimators, models
from spnlab.budget.stop import Stop
from spnlab.errors import SpnlabError, unknown
from spnlab.lab.config.options import checked_options, defaults
from spnlab.lab.config.settings import Config, command
from spnlab.lab.provenance import code_hash, digest
from spnlab.net import Net

T = TypeVar("T")


@dataclass(frozen=True)
class PreparedRun:
    """`config` has every default filled in. `given` is what the user wrote, if it came as settings.

    If no measure was asked for by name, `left_out` says of each one that the estimator cannot treat why not.
    """

    net: Net
    net_text: str
    config: Config
    code: str
    left_out: dict[str, str]
    given: Config | None = None

    @cached_property
    def id(self) -> str:
        """The same for the same config, net and code."""
        return digest(json.dumps(self.config, sort_keys=True), self.net_text, self.code)

    @property
    def command(self) -> str:
        return command(self.given) if self.given else ""

    def with_seed(self, seed: object) -> "PreparedRun":
        seeded = {"seed": whole("seed", seed, 0, 2**63 - 1)}
        return replace(self, config=self.config | seeded, given=self.given | seeded if self.given else None)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Check a setting that is a whole number."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
        raise SpnlabError(f"{name} must be a whole number from {low} to {high:,}, but is {value!r}")
    return value


def prepare_for_net(net: Net, config: Config, given: Config | None = None) -> PreparedRun:
    """The run of a config whose net is at hand."""
    options = dict(config["estimator"])
    if (name := options.pop("name", None)) is None:
        raise SpnlabError(f"name an estimator: one of {', '.join(estimators.SUMMARIES)}")
    name, asked = str(name), config["measure"]
    options = checked_options(name, estimators.find(name).estimate, options)
    if options.get("skip_checks") and name in estimators.SHIPPED:
        from spnlab.estimators.checks import ALL_CHECKS

        if strangers := [check for check in options["skip_checks"] if check not in ALL_CHECKS]:
            raise SpnlabError(f"estimator.skip_checks: {unknown('check', strangers[0], ALL_CHECKS)}")
    stop = Stop(**config["stop"])
    if asked is not None:
        asked = list(map(str, asked)) if isinstance(asked, list) else [str(asked)]
    measures = estimators.select(net, name, asked)
    others = [] if asked else [measure for measure in net.measures if measure not in measures]
    left_out = {measure: "; ".join(estimators.find(name).objections(net, measure)) for measure in others}
    complete = {
        "model": config["model"],
        "estimator": {"name": name, **options},
        "measure": measures,
        "seed": 0,
        "stop": asdict(stop),
    }
    run = PreparedRun(net, json.dumps(net.to_dict()), complete, code_hash(name), left_out, given)
    return run.with_seed(config["seed"])


def _recorded_path(path: Path, base: Path) -> str:
    """A path that tells nothing of the machine: relative to `base` if it lies below it, else the name alone."""
    path, base = Path(os.path.abspath(path)), Path(os.path.abspath(base))
    above_home = base in Path(os.path.expanduser("~")).parents
    return path.relative_to(base).as_posix() if path.is_relative_to(base) and not above_home else path.name


def _from_file(model: dict[str, Any], base: Path) -> tuple[Net, dict[str, Any]]:
    from spnlab.formats import load_net

    if model.get("path") is None:
        raise SpnlabError("model=file needs model.path=FILE")
    path = base / os.path.expanduser(str(model["path"]))
    name = None if model.get("net") is None else str(model["net"])
    net = load_net(path, name, model.get("params"), model.get("measures"))
    written = net.to_dict().get("params", {})
    if net.source:  # The items of a list are no settings, or they would override another list.
        written = {key: value for key, value in written.items() if key in net.source.params}
    params = json.loads(json.dumps(written)) | model.get("params", {})
    return net, model | {"path": _recorded_path(path, base), "params": params}


def _with_items_in_lists(params: dict[str, Any], built_in: dict[str, Any]) -> dict[str, Any]:
    """A builder takes its lists whole, so a setting such as `rates_0` goes into `rates`."""
    from spnlab.formats.yaml.indices import set_params

    lists = {name: value for name, value in (built_in | params).items() if isinstance(value, list)}
    starts = tuple(f"{name}_" for name in lists)
    items = {
        key: params[key] for key in params.keys() - built_in if key.startswith(starts) and key[-1].isdigit()
    }
    others = {key: value for key, value in params.items() if key not in items}
    return others | set_params(lists, items) if items else params


def _from_builder(model: dict[str, Any]) -> tuple[Net, dict[str, Any]]:
    name, params = str(model["name"]), model.get("params", {})
    build = models.builder(name)
    params = _with_items_in_lists(params, defaults(build))
    for field in ("path", "net"):
        if field in model:
            raise SpnlabError(f"model.{field} is used only with model=file")
    for key, parameter in inspect.signature(build).parameters.items():
        required = parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
        if required and key not in params:
            raise SpnlabError(f"{name} needs model.params.{key}")
    try:
        net = models.model(name, **params)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise SpnlabError(f"{name} cannot be built with the parameters {params}: {error}") from error
    if not isinstance(net, Net):
        raise SpnlabError(f"the builder of {name} must return a Net")
    if model.get("measures"):
        net = net.with_measures(**model["measures"])
    return net, model | {"params": defaults(build) | params}


def prepare(given: Config, base: Path = Path()) -> PreparedRun:
    """The run of a config. A net file is looked for from `base`."""
    model = {"name": "file" if "path" in given["model"] else None} | given["model"]
    if model["name"] is None:
        raise SpnlabError(
            f"name a model: model=file model.path=FILE, or one of {', '.join(models.SUMMARIES)}"
        )
    for field in ("params", "measures"):
        if not isinstance(model.get(field, {}), dict):
            raise SpnlabError(f"model.{field} has named fields, as in model.{field}.NAME=VALUE")
    net, complete = _from_file(model, base) if model["name"] == "file" else _from_builder(model)
    shown = model | {"path": complete["path"]} if "path" in model else model
    return prepare_for_net(net, given | {"model": complete}, given | {"model": shown})


def or_error(function: Callable[..., T], *arguments: Any) -> T | SpnlabError:
    """What a function returns, or the bad input that it reports."""
    try:
        return function(*arguments)
    except SpnlabError as error:
        return error


def prepare_all(configs: Iterable[Config], base: Path = Path()) -> Iterator[PreparedRun | SpnlabError]:
    """The run of each config, or why there is none. Configs that differ only in the seed share the work."""
    unseeded: dict[str, PreparedRun | SpnlabError] = {}
    for config in configs:
        if (key := json.dumps(config | {"seed": 0})) not in unseeded:
            unseeded[key] = or_error(prepare, config | {"seed": 0}, base)
        shared = unseeded[key]
        yield or_error(shared.with_seed, config["seed"]) if isinstance(shared, PreparedRun) else shared
