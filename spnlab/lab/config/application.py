"""spnlab as a Hydra application: its search path, its config groups, and Hydra's errors in its own words."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import yaml
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException, UnsupportedInterpolationType

from spnlab import conf
from spnlab.errors import SpnlabError, SpnlabWarning, unknown
from spnlab.lab.config.internals import config_loader, is_circle_of_defaults, own_hydra_state
from spnlab.lab.config.options import group_defaults, registered
from spnlab.lab.config.overrides import FOLDERS, Override
from spnlab.lab.config.resolution import JobConfig, check_used, without_hydra
from spnlab.lab.config.settings import RUNTIME, SECTIONS, escaped, literal

GROUPS = ("model", "estimator", "stop", "experiment")

CONFIG_FOLDER = Path(conf.__file__).parent

_EXTRAS = {"submitit": "slurm", "optuna": "optuna"}


class ConfigLocation(NamedTuple):
    """Hydra's --config-dir, --config-path and --config-name. `path` is searched before spnlab's own files."""

    folder: str | Path | None = None
    path: str | Path | None = None
    name: str = "config"


def _source(folder: str | Path) -> str:
    if str(folder).startswith("pkg://"):
        return str(folder)
    if not Path(folder).expanduser().is_dir():
        raise SpnlabError(f"{folder}: there is no such folder of configs")
    return f"file://{Path(folder).expanduser().absolute()}"


class Application:
    """Hydra's loader over spnlab's groups and a user's. `open_application` makes one."""

    def __init__(self, location: ConfigLocation, words: Sequence[str]) -> None:
        main = _source(location.path or CONFIG_FOLDER)
        others = {"spnlab": CONFIG_FOLDER if location.path else None, "command-line": location.folder}
        self.loader = config_loader(
            main, {name: _source(folder) for name, folder in others.items() if folder}
        )
        self.location = location
        self._search_words = [word for word in words if re.match(r"\+*hydra\.searchpath=", word)]
        self._options: dict[str, list[str]] = {}
        self._composed: dict[tuple[tuple[str, ...], RunMode], DictConfig] = {}
        self._jobs: dict[tuple[str, ...], JobConfig] = {}

    def options(self, group: str) -> list[str]:
        """The names of a group's files; none if it is no group."""
        if group not in self._options:
            self._options[group] = self.loader.get_group_options(
                group.partition("@")[0], config_name=self.location.name, overrides=self._search_words
            )
        return self._options[group]

    @cached_property
    def _listed_groups(self) -> set[str]:
        """The groups in the config's defaults list. Hydra wants a plus sign before any other."""
        listed = self.loader.compute_defaults_list(self.location.name, self._search_words, RunMode.MULTIRUN)
        return set(listed.overrides.known_choices)

    def is_choice(self, override: Override) -> bool:
        """Whether an override picks a group's file, and does not set a value."""
        if "." in override.key.partition("@")[0] or any(isinstance(value, dict) for value in override.values):
            return False
        return override.key in GROUPS or bool(self.options(override.key))

    def with_prefixes(self, overrides: Iterable[Override]) -> list[Override]:
        """Give spnlab's own settings the plus signs that Hydra wants. Of two for one key, the last counts.

        A net file's parameters are in no config file, and spnlab checks the names itself.
        """
        last: dict[tuple[str, bool], Override] = {}
        for override in overrides:
            key, prefix, choice = override.key, override.prefix, self.is_choice(override)
            if prefix != "~" and choice and key in GROUPS:
                prefix = "" if key in self._listed_groups else "+"
                for value in override.values:
                    names = value if isinstance(value, list) else [value]
                    if not all(isinstance(name, str) for name in names):
                        raise SpnlabError(unknown(key, literal(value), self.options(key)))
            elif prefix != "~" and (key.partition(".")[0] in (*SECTIONS, *RUNTIME) or key in FOLDERS):
                prefix = "++"
            # A value may be deleted and then set anew.
            identity = key, prefix == "~" and not choice
            last.pop(identity, None)
            last[identity] = override._replace(prefix=prefix)
        return list(last.values())

    def compose(self, overrides: Iterable[Override | str], mode: RunMode = RunMode.RUN) -> DictConfig:
        """The config with its `hydra` node. It is shared between callers, who must not change it."""
        words = tuple(map(str, overrides))
        if (words, mode) not in self._composed:
            config = self.loader.load_configuration(self.location.name, list(words), mode)
            self._composed[words, mode] = config
            self._warn_of_hidden_files(config)
        return self._composed[words, mode]

    def job(self, overrides: Iterable[Override | str]) -> JobConfig:
        """What a run's settings start from, be they a command line's or a study's. It is shared likewise."""
        if (words := tuple(map(str, overrides))) not in self._jobs:
            check_used(composed := self.compose(words))
            self._jobs[words] = JobConfig(without_hydra(composed), dict(composed.hydra.runtime.choices))
        return self._jobs[words]

    def _warn_of_hidden_files(self, config: DictConfig) -> None:
        """Hydra looks in --config-dir last, and says nothing of a file there that it passes over."""
        if self.location.folder is None or self.location.path is not None:
            return
        choices = config.hydra.runtime.choices
        for name in [
            self.location.name,
            *(f"{group}/{choices[group]}" for group in GROUPS if group in choices),
        ]:
            own, shipped = (Path(folder, f"{name}.yaml") for folder in (self.location.folder, CONFIG_FOLDER))
            if own.is_file() and shipped.is_file() and own.read_bytes() != shipped.read_bytes():
                mend = f"give it another name, or use `spnlab run --config-path {self.location.folder}`"
                warnings.warn(
                    f"{own} is not read, as spnlab has its own: {mend}", SpnlabWarning, stacklevel=2
                )


def _explained(error: BaseException) -> str:
    if isinstance(error, MissingConfigException) and "/" in (error.missing_cfg_file or ""):
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        extras = [extra for word, extra in _EXTRAS.items() if word in name and group.startswith("hydra/")]
        hint = f"; it comes with the extra spnlab[{extras[0]}]" if extras else ""
        return unknown(group, name, error.options or []) + hint
    if stranger := re.match(r"Could not override '(.*)'.\nTo append", str(error)):
        return unknown("setting", stranger[1], [*SECTIONS, *RUNTIME] if "." not in stranger[1] else [])
    texts = [str(error), str(error.__cause__ or "")]
    # Hydra lists its search path, and OmegaConf the types of its nodes.
    lines = [re.split(r"Config search path|\n\s+(?:object|reference)_type=", text)[0] for text in texts]
    return " ".join(": ".join(dict.fromkeys(filter(None, lines))).split()).replace(" full_key: ", ", in ")


@contextmanager
def explaining_errors(resolver_hint: str = "") -> Iterator[None]:
    """Turn what Hydra, OmegaConf and YAML raise on a bad config into a SpnlabError.

    `resolver_hint` ends the message if the config calls a resolver that is not there.
    """
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        no_resolver = any(isinstance(one, UnsupportedInterpolationType) for one in (error, error.__cause__))
        raise SpnlabError(_explained(error) + (resolver_hint if no_resolver else "")) from None
    except RecursionError as error:
        if is_circle_of_defaults(error):
            raise SpnlabError("the defaults lists of some config files name each other in a circle") from None
        raise


@contextmanager
def open_application(location: ConfigLocation, words: Sequence[str] = ()) -> Iterator[Application]:
    """While it is open, a plugin's model or estimator that has no file is an option of its group too."""
    with own_hydra_state(), explaining_errors():
        files = Application(location, words)
        for group in ("model", "estimator"):
            for name in set(registered(group)) - set(files.options(group)):
                ConfigStore.instance().store(
                    name, escaped(group_defaults(group, name)), group, provider="plugin"
                )
        yield Application(location, words)
