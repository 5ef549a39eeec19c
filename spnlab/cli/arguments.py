"""What the words of a command name: stored runs, or the way to carry out a sweep."""

import re
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from os.path import exists
from typing import Any

import xarray as xr
from omegaconf import OmegaConf

from spnlab.errors import SpnlabError
from spnlab.lab.config.application import ConfigLocation
from spnlab.lab.config.overrides import FOLDERS, parse_overrides
from spnlab.lab.config.request import Request
from spnlab.lab.config.settings import RUNTIME, escaped, literal
from spnlab.lab.store.collection import gather
from spnlab.lab.store.folder import Store
from spnlab.lab.store.result_file import load_result
from spnlab.lab.sweep.launchers import run_in_shares
from spnlab.lab.sweep.runner import Sweep


def chosen_runs(words: Sequence[str], arguments: Namespace) -> list[xr.Dataset]:
    """The runs that sources and KEY=VALUE filters pick. `output=` and `store=` count as the options."""
    sources = [word for word in words if "=" not in word or exists(word)]
    where: dict[str, Any] = {}
    for override in parse_overrides([word for word in words if word not in sources], sweeping=True):
        key = "store" if override.key in FOLDERS else override.key
        if override.prefix == "~" or not override.values:
            raise SpnlabError(f"{override}: a filter lists the values to keep, as in seed=1,2")
        if key in RUNTIME:
            setattr(arguments, key, override.values[0])
        elif not key.startswith(("hydra.", "hydra/")):
            where[key] = list(override.values)
    return gather(sources, Store.at(arguments.store), where)


def named_results(arguments: Namespace, count: int) -> list[xr.Dataset]:
    if len(arguments.words) != count:
        wanted = "one result" if count == 1 else f"{count} results"
        raise SpnlabError(f"{arguments.command} takes {wanted}: a file, or an id from `spnlab list`")
    return [load_result(Store.at(arguments.store).locate(word)) for word in arguments.words]


def paths_among(words: Sequence[str]) -> list[str]:
    """The words that are no settings. Hydra's ~KEY removes a key."""
    return [word for word in words if ("=" not in word and word[:1] != "~") or exists(word)]


def take_word(arguments: Namespace, key: str) -> str | None:
    """Remove the words KEY=VALUE, and return the last value."""
    own = [word for word in arguments.words if word.lstrip("+").startswith(f"{key}=")]
    arguments.words = [word for word in arguments.words if word not in own]
    return own[-1].partition("=")[2] if own else None


def take_names(arguments: Namespace, key: str) -> list[str]:
    """The same for KEY=[a,b] or KEY=a,b. A comma inside round brackets is part of a name."""
    if (text := take_word(arguments, key)) is None:
        return []
    names = [
        name.strip(" '\"") for name in re.split(r",(?![^(]*\))", text.removeprefix("[").removesuffix("]"))
    ]
    if not all(names):
        raise SpnlabError(f"{key}={text}: expected a name or a list of names, as in {key}=[a,b]")
    return names


def with_net_file(words: Sequence[str], arguments: Namespace, is_required: bool) -> list[str]:
    """The settings that the words and options stand for. A net file among them implies the estimator `auto`."""
    files = paths_among(words)
    if len(files) > 1 or (is_required and not files):
        raise SpnlabError(
            f"{arguments.command} takes one net file, and then settings such as stop.precision=0.05"
        )
    given = [word for word in words if word not in files]
    given += [f"model.params.{word}" for word in arguments.param]
    implied = {"model": "file", "model.path": files[0], "estimator": "auto"} if files else {}
    implied |= {"model.net": arguments.net, "output": arguments.output}
    keys = {word.lstrip("+").partition("=")[0] for word in given}
    if files and (taken := keys & {"model", "model.path"}):
        raise SpnlabError(
            f"{arguments.command} takes its net from {files[0]}; for {min(taken)}=, use `spnlab run`"
        )
    return [
        f"{key}={literal(escaped(value))}" for key, value in implied.items() if value and key not in keys
    ] + given


def config_location(arguments: Namespace) -> ConfigLocation:
    name = (arguments.config_name or "config").removesuffix(".yaml")
    return ConfigLocation(arguments.config_dir, arguments.config_path, name)


def chosen_sweep(arguments: Namespace, request: Request) -> Sweep:
    """A word of the command line counts before an option, and an option before a config file."""
    typed, config = request.typed, request.first

    def setting(key: str | None, option: Any) -> Any:
        return OmegaConf.select(config, key) if key and (key in typed or option is None) else option

    store = setting("store" if config.get("store") else request.own_folder, arguments.store)
    workers = setting("workers", arguments.workers)
    launch = partial(run_in_shares, request.launcher) if request.launcher else None
    return Sweep(Store.at(None if store is None else str(store)), workers, launch, arguments.force)
