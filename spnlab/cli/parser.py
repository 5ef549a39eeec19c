"""The commands, their options and their help."""

import argparse
from collections.abc import Mapping, Sequence

import spnlab
from spnlab import estimators, models
from spnlab.errors import SpnlabError, unknown
from spnlab.lab.config.plugins import add_plugin, load_plugins
from spnlab.studies.shipped import shipped

_INTRODUCTION = """\
A laboratory for stochastic Petri nets: simulation, rare events and exact answers.

  spnlab solve my.yaml
  spnlab check my.yaml
  spnlab run model=atm estimator=restart measure=full stop.precision=0.05
  spnlab reproduce --quick"""

_SETTINGS = """\
settings:
  model=NAME                    a model below, or model=file model.path=FILE [model.net=NAME]
  model.params.NAME=VALUE       a parameter of the model
  '+model.measures={m:{probability:"A >= 3"}}'
                                a further measure
  measure=NAME                  one measure, or [NAME,NAME]; by default all that the estimator treats
  estimator=NAME                an estimator below (batch_means); its options are estimator.NAME=VALUE
  seed=0                        with the settings above and stop, it decides the result
  stop.precision=0.01           the relative half-width; stop=rough is 0.1, stop=precise 0.001
  stop.confidence=0.95          and the budgets stop.max_events and stop.max_seconds
  workers=N                     by default all cores
  output=FILE.nc                also write the result, or the collected sweep, to this file
  +experiment=NAME              a file of conf/experiment, or of your own --config-dir
  hydra/launcher=joblib         run a sweep in parallel; or submitit_slurm, submitit_local

a sweep:
  spnlab run -m model=token_ring model.params.ports=2,4,8 estimator=cycles,blocks 'seed=range(5)'"""

_STATUS = "exit status: 0 done, 1 a claim or a verification failed, 2 bad input or a failed run"
_RESULT = "a result file, or the start of a run's id"
_SOURCES = (
    "result files, folders or ids (default: the whole store); KEY=VALUE keeps the runs with that setting"
)

_DECISIONS = ("sensitivity", "optimize")
_RUNNING = ("run", "solve", "reproduce", "compare", *_DECISIONS)

# Each command's summary, and the name and help of its words.
COMMANDS = {
    "solve": (
        "answer all measures of a net file, each by the method that suits it",
        "FILE [KEY=VALUE]",
        "settings as for `spnlab run`, such as stop.precision=0.05 or model.params.NAME=VALUE",
    ),
    "run": ("estimate measures of a net; with -m, over a grid", "KEY=VALUE", "see below"),
    "sensitivity": (
        "rank the parameters by how much each measure changes with them",
        "[FILE] [KEY=VALUE]",
        "a net file or settings as for `spnlab run`; wrt=[a,b] names the parameters (default: all)",
    ),
    "optimize": (
        "find the values of some parameters at which a measure is least or greatest",
        "[FILE] [KEY=VALUE]",
        "a net file or settings as for `spnlab run`; minimize=MEASURE or maximize=MEASURE; and for each parameter "
        "'model.params.NAME=interval(20,2000)', 'model.params.NAME=range(1,10)' or a list such as 1,2,5",
    ),
    "compare": (
        "test estimators on nets whose answers are known: coverage, bias and efficiency",
        "[SUITE] [KEY=VALUE]",
        "a folder of net files with a truths.csv (default: the shipped suite); estimator=auto,cycles; "
        "'seed=range(100)'; 'problem=[mm1,polling/L]' or kind=quick; and stop and estimator "
        "settings as for `spnlab run`",
    ),
    "reproduce": (
        "run studies and report their verdicts",
        "STUDY",
        "a shipped name, a YAML file, or a report or an archive to run again",
    ),
    "check": ("explain a net file, and say which estimators apply", "FILE", "YAML, PNPRO or PNML"),
    "trace": ("show one path of a net file, firing by firing", "FILE", "YAML, PNPRO or PNML"),
    "convert": ("write a net as YAML, PNPRO or a drawing", "FILE [OUT]", "OUT's suffix gives the format"),
    "list": ("list the stored runs", "SOURCE", _SOURCES),
    "show": ("show a result and how it was made", "RESULT", _RESULT),
    "diff": ("compare two results: their settings, and the difference of their estimates", "RESULT", _RESULT),
    "collect": ("join runs into one dataset, and pool their seeds", "SOURCE", _SOURCES),
    "export": ("write results as CSV, Markdown or LaTeX", "SOURCE", _SOURCES),
    "plot": ("draw curves, a sweep, elasticities, a search or a comparison", "SOURCE", _SOURCES),
    "verify": ("run results again from their files alone", "RESULT", f"{_RESULT}, or a folder"),
    "archive": ("freeze results or a report as a named version", "NAME [SOURCE]", _SOURCES),
    "report": (
        "write a report again from its stored datasets",
        "FOLDER",
        "a report or an archive",
    ),
}


def _listed(heading: str, summaries: Mapping[str, str]) -> str:
    return "\n".join([f"{heading}:", *(f"  {name:<20}{text}".rstrip() for name, text in summaries.items())])


def _study_titles() -> dict[str, str]:
    titles = {}
    for name, path in shipped().items():
        lines = path.read_text("utf-8").splitlines()
        titles[name] = next((line[6:].strip(" \"'") for line in lines if line.startswith("title:")), "")
    return titles


def _catalogue() -> str:
    known_models = {**models.SUMMARIES, "file": "your own net, from model.path: YAML, PNPRO or PNML"}
    return f"{_listed('models', known_models)}\n\n{_listed('estimators', estimators.SUMMARIES)}"


def location_options() -> argparse.ArgumentParser:
    """The options that tell Hydra where the configs are."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    option = parser.add_argument
    option("--config-dir", "-cd", metavar="DIR", help="a folder with your own config groups")
    option("--config-path", "-cp", metavar="DIR", help="likewise, but searched before spnlab's own")
    option("--config-name", "-cn", metavar="NAME", help="the config to start from (default: config)")
    return parser


def _add_hydras_options(parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    topics = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
    option("-m", "--multirun", action="store_true", help="sweep over the values of a=1,2 or a=range(5)")
    option("-r", "--run", action="store_true", help=argparse.SUPPRESS)
    option("--cfg", "-c", choices=["job", "hydra", "all"], help="print the config, and run nothing")
    option("--package", "-p", metavar="KEY", help="with --cfg: print only this part")
    option("--resolve", action="store_true", help="with --cfg: resolve the interpolations")
    option("--info", "-i", nargs="?", const="all", choices=topics, help="print how Hydra composes the config")
    option("--shell-completion", "-sc", action="store_true", help='eval "$(spnlab -sc install=bash)"')
    option("--hydra-help", action="store_true", help="Hydra's own help")


def _add_options(command: str, parser: argparse.ArgumentParser) -> None:
    option = parser.add_argument
    if command in ("run", "solve"):
        _add_hydras_options(parser)
    if command in ("compare", *_DECISIONS):  # Hydra's users are used to giving it with ranges
        option("-m", "--multirun", action="store_true", help=argparse.SUPPRESS)
    if command in _RUNNING:
        option("--force", action="store_true", help="run again even what the store has")
    if command == "reproduce":
        option("--quick", action="store_true", help="shorter and fewer runs")
    if command in ("reproduce", "report"):
        option("--out", metavar="DIR", help="the report's folder (default: spnlab-report)")
    if command in (*_RUNNING, "verify"):
        option("--workers", type=int, metavar="N", help="cores for each run (default: all)")
    if command in ("check", "convert", "solve", "trace", *_DECISIONS):
        option("--net", metavar="NAME", help="one net of a file with several")
        option("--param", action="append", default=[], metavar="NAME=VALUE", help="set a parameter")
    if command in ("solve", "trace", "convert", "collect", "export", "plot", "compare", *_DECISIONS):
        option("-o", "--output", "--out", metavar="FILE", help="write to this file")
    if command == "export":
        formats = ["csv", "markdown", "md", "latex", "tex"]
        option("-f", "--format", choices=formats, help="default: by the output's suffix, or csv")
        option("--pool", action="store_true", help="one row for all seeds")
    if command == "trace":
        option("--events", type=float, metavar="N", help="the most firings (default without --until: 20)")
        option("--until", type=float, metavar="T", help="the time at which the path ends")
        option("--seed", type=int, default=0, metavar="S", help="another seed gives another path")
    if command == "plot":
        option(
            "--measure", action="append", default=[], metavar="NAME", help="draw only this; may be repeated"
        )
        option("--x", metavar="KEY", help="time or a swept setting (default: time, if there is a curve)")
        option("--log", default="auto", metavar="AXES", help="the logarithmic axes: x, y, xy or none")
    if command == "archive":
        option(
            "--to", "--out", default="results", metavar="DIR", help="where archives are (default: results)"
        )
        option("--title", default="", help="for the citation file")
        option("--author", action="append", default=[], help="for the citation file; may be repeated")
        option(
            "--check", action="store_true", help="check the archive in the folder NAME against its checksums"
        )
    if command not in ("check", "trace", "convert", "report"):
        option("--store", metavar="DIR", help="where runs are kept (default: $SPNLAB_STORE or spnlab-runs)")
    option(
        "--plugin",
        action="append",
        metavar="MODULE",
        help="a module or .py file that registers your own code",
    )


def _command_parser(command: str) -> argparse.ArgumentParser:
    summary, word, word_help = COMMANDS[command]
    epilogs = {"run": f"{_SETTINGS}\n\n{_catalogue()}", "reproduce": _listed("studies", _study_titles())}
    parser = argparse.ArgumentParser(
        f"spnlab {command}",
        usage=f"spnlab {command} [options] {word} ...",
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=epilogs.get(command),
        parents=[location_options()] if command in _RUNNING else [],
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("words", nargs="*", metavar=word.split()[-1].strip("[]"), help=word_help)
    parser.set_defaults(command=command)
    _add_options(command, parser)
    return parser


def _overview() -> str:
    commands = _listed("commands", {name: entry[0] for name, entry in COMMANDS.items()})
    parts = [
        "usage: spnlab COMMAND ...",
        _INTRODUCTION,
        commands,
        _catalogue(),
        _listed("studies", _study_titles()),
    ]
    return "\n\n".join([*parts, f"`spnlab COMMAND --help` says more.\n{_STATUS}"])


def parse_arguments(words: Sequence[str]) -> argparse.Namespace:
    """The arguments of a command. Plugins are loaded first, so that the help lists what they register."""
    early = argparse.ArgumentParser("spnlab", add_help=False, allow_abbrev=False)
    early.add_argument("--plugin", action="append", default=[])
    known, rest = early.parse_known_args(words)
    for plugin in known.plugin:
        add_plugin(plugin)
    load_plugins()
    command = rest[0] if rest else "--help"
    if command in ("-h", "--help", "help", "--version"):
        print(f"spnlab {spnlab.__version__}" if command == "--version" else _overview())
        raise SystemExit(0)
    if command in ("-sc", "--shell-completion"):  # Hydra's script for the shell names no command.
        command, rest = "run", ["run", *rest]
    if command not in COMMANDS:
        raise SpnlabError(unknown("command", command, COMMANDS))
    return _command_parser(command).parse_intermixed_args(rest[1:])
