"""`spnlab optimize`: the values of some parameters at which a measure is least, or greatest."""

from argparse import Namespace

from spnlab.cli.arguments import take_word
from spnlab.cli.decisions import decide
from spnlab.decisions.axes import Span
from spnlab.decisions.search import find_optimum
from spnlab.lab.config.overrides import Override, parse_overrides

_PREFIX = "model.params."


def _span(override: Override) -> Span:
    if (ends := override.interval) is None:
        return list(override.values)
    return range(ends[0], ends[1] + 1) if isinstance(ends[0], int) and isinstance(ends[1], int) else ends


def main(arguments: Namespace) -> int:
    least, greatest = take_word(arguments, "minimize"), take_word(arguments, "maximize")
    words, spans = [], {}
    for word in [*arguments.words, *(_PREFIX + word for word in arguments.param)]:
        overrides = parse_overrides([word], sweeping=True) if word.lstrip("+").startswith(_PREFIX) else []
        if overrides and overrides[0].swept:
            spans[overrides[0].key.removeprefix(_PREFIX)] = _span(overrides[0])
        else:
            words.append(word)
    arguments.param = []
    return decide(arguments, words, lambda trials: find_optimum(trials, spans, least, greatest))
