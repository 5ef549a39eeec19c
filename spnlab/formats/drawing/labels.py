"""The words in a drawing, as Graphviz's HTML-like labels. All of a user's text passes through `_markup`."""

import re
from collections.abc import Sequence
from html import escape

from spnlab.net.delays.delay import Delay
from spnlab.net.delays.families import FAMILIES
from spnlab.net.expression import Value
from spnlab.net.transition import Outcome, Transition

MAX_LETTERS = 32
"""Longer text is cut, since one wide label pushes a whole column of nodes apart."""

NODE_SIZE = 30
"""The diameter of a place and the height of a transition, in points like all sizes here."""
_NAME_SIZE = 12
_NOTE_SIZE = 10
_BAR_WIDTH = 4
_BOX_WIDTH = 12
_DOT_SIZE = 9
_LINE_HEIGHT = 15
_NOTE_COLOUR = "#444444"
_GENERAL_COLOUR = "#999999"

BOX_PORT = "box"
"""The part of a transition's label at which its arcs end."""

_DOTS = {0: "", 1: "●", 2: "●●", 3: "●<br/>●●"}
_ABBREVIATIONS = {"exponential": "exp", "deterministic": "det"}
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text))


def _markup(text: object) -> str:
    shown = str(text)
    if len(shown) > MAX_LETTERS:
        shown = shown[: MAX_LETTERS - 1] + "…"
    # Graphviz would put the node's own name for \N, even here.
    return xml_text(shown).replace("\\", "\\\\")


def _font(markup: str, size: int, colour: str = "black") -> str:
    # Graphviz cannot read a font with no text.
    return f'<font point-size="{size}" color="{colour}">{markup or " "}</font>'


def _around_node(name: str, inside: str, notes: Sequence[str]) -> str:
    """The name above a node and the notes below. Both get the same room, so that the node is in the middle."""
    room = _LINE_HEIGHT * max(1, len(notes))
    above = _font(_markup(name), _NAME_SIZE)
    below = _font("<br/>".join(map(_markup, notes)), _NOTE_SIZE, _NOTE_COLOUR)
    return (
        '<<table border="0" cellspacing="0" cellpadding="0">'
        f'<tr><td height="{room}" valign="bottom">{above}</td></tr>'
        f'<tr><td height="{NODE_SIZE + 2}">{inside}</td></tr>'
        f'<tr><td height="{room}" valign="top">{below}</td></tr>'
        "</table>>"
    )


def place_label(name: str, tokens: int) -> str:
    inside = _font(_DOTS[tokens], _DOT_SIZE) if tokens in _DOTS else _font(str(tokens), _NAME_SIZE)
    return _around_node(name, inside, [])


def _number(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _delay_text(delay: Delay) -> str:
    """Values stand alone if they are the family's own arguments, and else with their names."""
    name = _ABBREVIATIONS.get(delay.dist, delay.dist)
    if delay.dist not in FAMILIES:
        return name  # The lists of a mixture or a sample are too long to show.
    arguments = FAMILIES[delay.dist].arguments
    if set(arguments) == set(delay.params):
        values = [_number(delay.params[key]) for key in arguments]
    else:
        values = [f"{key} {_number(value)}" for key, value in delay.params.items()]
    return f"{name}({', '.join(values)})"


def _box(transition: Transition, untimed: bool) -> str:
    if transition.delay is None and not untimed:
        width, fill = _BAR_WIDTH, "black"
    else:
        width, fill = _BOX_WIDTH, _GENERAL_COLOUR if transition.is_general else "white"
    return (
        f'<table port="{BOX_PORT}" fixedsize="true" width="{width}" height="{NODE_SIZE}" bgcolor="{fill}" '
        'border="1" cellborder="0" cellspacing="0" cellpadding="0"><tr><td></td></tr></table>'
    )


def transition_label(name: str, transition: Transition, untimed: bool) -> str:
    """Its notes are the delay, the settings that are not at their default, and the guard."""
    notes = [_delay_text(transition.delay)] if transition.delay else []
    settings = []
    if transition.servers != 1:
        settings.append("×∞" if transition.servers == "infinite" else f"×{transition.servers}")
    for key in ("weight", "priority", "speed"):
        if getattr(transition, key) != 1:
            settings.append(f"{key} {_number(getattr(transition, key))}")
    if transition.memory == "age":
        settings.append("age")
    if transition.cancels:
        settings.append(f"cancels {transition.cancels}")
    if settings:
        notes.append(", ".join(settings))
    if transition.guard is not None:
        notes.append(f"[{transition.guard}]")
    return _around_node(name, _box(transition, untimed), notes)


def _on_arc(lines: Sequence[str]) -> str:
    if not lines:
        return ""
    return f"<{_font('<br/>'.join(map(_markup, lines)), _NOTE_SIZE)}>"


def weight_label(weight: Value) -> str:
    return _on_arc([] if weight == 1 else [_number(weight)])


def outcome_label(outcome: Outcome) -> str:
    lines = []
    if outcome.weight != 1:
        lines.append(_number(outcome.weight))
    if outcome.guard is not None:
        lines.append(f"[{outcome.guard}]")
    return _on_arc(lines)
