"""All that spnlab takes from the private parts of Hydra and OmegaConf. Read it again when either has a new version."""

import io
import logging
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from traceback import extract_tb
from typing import Any

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins import file_config_source
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import JobStatus, setup_globals
from hydra.plugins.config_source import ConfigLoadError, ConfigResult
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf
from omegaconf.basecontainer import BaseContainer

from spnlab.formats.text import read_text


class FileConfigSource(file_config_source.FileConfigSource):
    """Config files are decoded as net files are. Hydra alone misses the line `# @package` after a byte-order mark.

    It has the name of Hydra's class, or Hydra would refuse to let it stand in for that one.
    """

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        if not path.exists():
            raise ConfigLoadError(f"Config not found : {path}")
        stream = io.StringIO(text := read_text(path))
        stream.name = str(path)  # for YAML's errors
        try:
            config = OmegaConf.load(stream)
        except OSError:  # OmegaConf's error for a file that holds a single number
            raise ConfigLoadError(f"{path}: expected lines of the form KEY: VALUE") from None
        return ConfigResult(
            provider=self.provider,
            path=self.full_path(),
            config=config,
            header=self._get_header_dict(text),
        )


@contextmanager
def own_hydra_state() -> Iterator[None]:
    """Hydra keeps its state in singletons and in the root logger. A caller's own comes back afterwards."""
    Plugins.instance()  # registers Hydra's sources
    store, sources, root = ConfigStore.instance(), SourcesRegistry.instance(), logging.getLogger()
    base, job = version.VersionBase.instance(), HydraConfig.instance()
    earlier = store.repo, sources.types, base.version_base, job.cfg, root.handlers, root.level
    store.repo = {key: copy(group) if isinstance(group, dict) else group for key, group in store.repo.items()}
    sources.types = sources.types | {"file": FileConfigSource}
    root.handlers = list(root.handlers)
    version.setbase("1.3")
    setup_globals()
    try:
        yield
    finally:
        store.repo, sources.types, base.version_base, job.cfg, root.handlers, level = earlier
        root.setLevel(level)
        # A launcher that runs a job in this process leaves copies in their place.
        own: list[Any] = [store, sources, base, job]
        Singleton._instances |= {type(each): each for each in own}


@contextmanager
def without_resolvers() -> Iterator[None]:
    """OmegaConf has no public way to set its resolvers aside and to put them back."""
    resolvers, BaseContainer._resolvers = BaseContainer._resolvers, {}
    try:
        yield
    finally:
        BaseContainer._resolvers = resolvers


def is_circle_of_defaults(error: RecursionError) -> bool:
    return any(frame.name.startswith("_create_defaults_tree") for frame in extract_tb(error.__traceback__))


def config_loader(main: str, others: Mapping[str, str]) -> ConfigLoader:
    """It searches `main` first, and then the `others`, which are given by the name of their provider."""
    search_path = create_config_search_path(main)
    for provider, source in others.items():
        search_path.prepend(provider, source, SearchPathQuery(provider="schema"))
    return ConfigLoaderImpl(search_path)


def hydra_main(loader: ConfigLoader) -> Hydra:
    """What `@hydra.main` calls to run, to sweep, and to show a config."""
    return Hydra("spnlab", loader)


def show_hydra_help(loader: ConfigLoader, config_name: str) -> None:
    hydra_main(loader).hydra_help(config_name, get_args_parser(), Namespace(overrides=[]))


def launch_jobs(
    loader: ConfigLoader, config: DictConfig, jobs: Sequence[list[str]], task: Callable[[DictConfig], Any]
) -> Exception | None:
    """Hand jobs, each as its overrides, to the launcher of a config. Returns the first error that one raised."""
    launcher = Plugins.instance().instantiate_launcher(HydraContext(loader, Callbacks()), task, config)
    # The public `return_value` would print, and raise.
    return next(
        (job._return_value for job in launcher.launch(jobs, 0) if job.status == JobStatus.FAILED), None
    )
