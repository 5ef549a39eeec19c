"""What `spnlab run` prints in the place of running: a config, Hydra's view of it, or words for the shell."""

import json
import os
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress

import yaml
from hydra.core.utils import env_override

from spnlab.cli.arguments import config_location
from spnlab.cli.parser import COMMANDS, location_options
from spnlab.cli.terminal import say
from spnlab.errors import SpnlabError
from spnlab.lab.config.application import open_application
from spnlab.lab.config.internals import hydra_main, show_hydra_help
from spnlab.lab.config.overrides import parse_overrides
from spnlab.lab.config.preparation import PreparedRun
from spnlab.lab.config.request import Request

_SHELLS = ("bash", "zsh", "fish")


def show_configs(runs: Sequence[PreparedRun]) -> None:
    configs = (json.loads(json.dumps(run.config)) for run in runs)
    say(yaml.safe_dump_all(configs, sort_keys=False).rstrip())


def show_hydras_view(arguments: Namespace, request: Request) -> None:
    """--cfg, --info and --hydra-help, as in any Hydra application."""
    hydra = hydra_main(request.application.loader)
    name, words = request.application.location.name, request.fixed_words
    if arguments.info:
        hydra.show_info(arguments.info, name, words)
    elif arguments.cfg:
        hydra.show_cfg(name, words, arguments.cfg, arguments.package, arguments.resolve)
    else:
        show_hydra_help(request.application.loader, name)


def _suggest(query: str) -> None:
    """Hydra completes a line of overrides, and knows neither spnlab's commands nor its options."""
    line = os.environ.get("COMP_LINE", "")
    *words, begun = [*line.split(), ""] if line.endswith(" ") or not line else line.split()
    if len(words) == 1:
        say("\n".join(command for command in COMMANDS if command.startswith(begun)))
    if words[1:2] != ["run"] or begun.startswith("-") or words[-1].startswith("--config"):
        return
    options, others = location_options().parse_known_args(words[2:])
    with suppress(SpnlabError), open_application(config_location(options), others) as application:
        settings = [word for word in others if "=" in word and not word.startswith("-")]
        overrides = application.with_prefixes(parse_overrides(settings, True, application.options))
        choices = [str(one) for one in overrides if application.is_choice(one) and not one.swept]
        with env_override({"COMP_LINE": " ".join(["spnlab", *choices, begun])}):
            hydra_main(application.loader).shell_completion(application.location.name, [query])


def complete_shell(arguments: Namespace) -> None:
    action, _, shell = " ".join(arguments.words).partition("=")
    if action not in ("install", "uninstall", "query") or shell not in _SHELLS:
        raise SpnlabError(f"-sc takes install=SHELL or uninstall=SHELL, for one of {', '.join(_SHELLS)}")
    if action == "query":
        _suggest(f"query={shell}")
        return
    with open_application(config_location(arguments)) as application:
        hydra_main(application.loader).shell_completion(None, arguments.words)
