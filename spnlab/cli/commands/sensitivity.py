"""`spnlab sensitivity`: how much each measure changes with each parameter."""

from argparse import Namespace

from spnlab.cli.arguments import take_word
from spnlab.cli.decisions import decide
from spnlab.decisions.derivatives import find_derivatives


def main(arguments: Namespace) -> int:
    listed = (take_word(arguments, "wrt") or "").strip("[]").split(",")
    wrt = [name.strip(" '\"").removeprefix("model.params.") for name in listed if name.strip()]
    return decide(arguments, arguments.words, lambda trials: find_derivatives(trials, wrt))
