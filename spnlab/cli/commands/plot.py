"""`spnlab plot`: draw a curve, a sweep, a decision or a comparison of estimators."""

from argparse import Namespace
from pathlib import Path

from spnlab.cli.arguments import chosen_runs, take_word
from spnlab.cli.terminal import say
from spnlab.lab.store.result_file import COMPARISON, result_with
from spnlab.report.figures import plot


def main(arguments: Namespace) -> int:
    arguments.output = take_word(arguments, "output") or arguments.output
    chosen = [word.partition("=")[2] for word in arguments.words if word.startswith("measure=")]
    measures = [name.strip() for word in chosen + arguments.measure for name in word.strip("[]").split(",")]
    words = [word for word in arguments.words if not word.startswith("measure=")]
    is_own_kind = len(words) == 1 and any(
        result_with(kind, words[0]) is not None for kind in ("derived", COMPARISON)
    )
    runs = words[0] if is_own_kind else chosen_runs(words, arguments)
    stem = Path(words[0]).stem if words and Path(words[0]).is_file() else "plot"
    output = str(arguments.output or f"{stem}.svg")
    plot(runs, output, measures or None, arguments.x, arguments.log)
    say(f"written to {output}")
    return 0
