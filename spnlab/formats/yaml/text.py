"""YAML as people write it, with the line of every key.

PyYAML splits the text into events, and the values are made here, by the rules of YAML 1.2: `on` and `no` are
names, `1e-3` is a number, `010` is ten. Keys are always text.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from spnlab.errors import NetError, Path, Problem, SpnlabError
from spnlab.formats.text import FilePath, at_lines, excerpt
from spnlab.net.expression import Expr, Value
from spnlab.net.expression.syntax import unparse

MAX_NESTING = 64
MAX_ALIASED = 1_000_000
"""How many values aliases may add to a file."""
_LETTERS_PER_VALUE = 20
"""Long text counts as one value for every so many letters."""

_PASTED = str.maketrans({"\u2212": "-", "\u200b": "", **dict.fromkeys("\u00a0\u2007\u2009\u202f", " ")})
"""What text from a web page or a paper has in place of minus signs and spaces."""

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS: dict[str, Any] = {"": None, "~": None, "null": None, ".inf": float("inf"), "-.inf": -float("inf")}
_WORDS |= dict.fromkeys(["true", "True", "TRUE"], True) | dict.fromkeys(["false", "False", "FALSE"], False)
_INTEGER = re.compile(r"[-+]?[0-9]{1,300}(_[0-9]{3}){0,100}")
_REAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"(?<![0-9.])[1-9][0-9]{0,2}(,[0-9]{3})+$")
_RESERVED = {"null", "true", "false", "yes", "no", "on", "off"}
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}


@dataclass(slots=True)
class _YamlNode:
    value: Any
    line: int
    children: dict[str | int, "_YamlNode"] = field(default_factory=dict)
    size: int = 1
    height: int = 0
    text: str | None = None


@dataclass(frozen=True)
class YamlFile:
    """The content of a YAML file, in `data`, and where each part of it stands."""

    path: FilePath
    root: _YamlNode

    @property
    def data(self) -> Any:
        return self.root.value

    def _find(self, keys: Path) -> _YamlNode:
        node = self.root
        for key in keys:
            if key not in node.children:
                listed = node.children.values() if isinstance(node.value, list) else ()
                return next((item for item in listed if item.text == key), node)
            node = node.children[key]
        return node

    def line(self, keys: Path) -> int:
        """The line of the value that these keys and indices lead to, or of the last of them that exists."""
        return self._find(keys).line

    def written(self, keys: Path) -> str | None:
        """A single value as it was written, such as "1.40e-10" with its trailing zero."""
        return self._find(keys).text

    def error(self, problems: Iterable[Problem]) -> NetError:
        """An error to raise, which shows each problem with the file and its line."""
        return NetError(at_lines(self.path, ((self.line(problem.path), problem) for problem in problems)))


def plain_value(text: str) -> Any:
    """What text without quotes stands for."""
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else text


def as_value(expr: Expr) -> Value:
    """An expression as a net holds it: a number where it is one, else text."""
    text = unparse(expr)
    number = plain_value(text)
    return number if isinstance(number, int | float) else text


def yaml_scalar(text: str) -> str:
    """Text as it must be written for every reader of YAML to get it back."""
    simple = re.fullmatch(r"(?:[^\W\d]|[0-9.]+ )[\w .()*/+<>=!%-]*(?<! )", text)
    if simple and text.lower() not in _RESERVED:
        return text
    escaped = (
        letter if letter.isprintable() and ord(letter) not in _PASTED else ascii(letter)[1:-1]
        for letter in text.replace("\\", "\\\\").replace('"', '\\"')
    )
    return f'"{"".join(escaped)}"'


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _is_plain(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.style


def _is_cut(event: Any) -> bool:
    return _is_plain(event) and event.value.count("(") > event.value.count(")")


def _glued(left: Any, right: Any) -> bool:
    """Whether only a comma stands between a digit and the next."""
    if not (_is_plain(left) and _is_plain(right)) or right.start_mark.index != left.end_mark.index + 1:
        return False
    return left.value[-1:].isdigit() and right.value[:1].isdigit()


class _YamlBuilder:
    def __init__(self, path: FilePath, events: Iterator[Any]) -> None:
        self.path = path
        self.events = events
        self.anchors: dict[str, _YamlNode] = {}
        self.aliased = 0
        self.found: list[Problem] = []

    def note(self, event: Any, message: str) -> None:
        self.found.append(Problem((), f"{self.path}: line {_line(event)}: {message}"))

    def fail(self, event: Any, message: str) -> NetError:
        self.note(event, message)
        return NetError(self.found)

    def comma(self, event: Any, text: str) -> None:
        if _GROUPED.search(text):
            mend = f'write "{text.replace(",", "")}", or use a point if it is a decimal comma'
            self.note(event, f'"{text}" seems to group thousands: {mend}')
        else:
            self.note(event, f'"{text}" has a decimal comma: write "{text.replace(",", ".")}"')

    def cut(self, event: Any, text: str) -> None:
        self.note(event, f'a comma cuts "{excerpt(text)}" short: put the whole expression in quotes')

    def node(self, event: Any, depth: int) -> _YamlNode:
        line = _line(event)
        if depth > MAX_NESTING:
            raise self.fail(event, f"it is nested deeper than the limit of {MAX_NESTING}")
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        if event.tag is not None and event.tag not in _TAGS:
            raise self.fail(event, f'the tag "{event.tag}" is not supported (put text with a "!" in quotes)')
        if isinstance(event, yaml.ScalarEvent):
            node = _YamlNode(
                self.scalar(event), line, size=1 + len(event.value) // _LETTERS_PER_VALUE, text=event.value
            )
        else:
            if isinstance(event, yaml.MappingStartEvent):
                children = self.mapping(depth + 1)
                node = _YamlNode({key: child.value for key, child in children.items()}, line, children)
            else:
                children = self.sequence(event, depth + 1)
                node = _YamlNode([child.value for child in children.values()], line, children)
            node.size += sum(child.size for child in children.values())
            node.height = 1 + max((child.height for child in children.values()), default=0)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def alias(self, event: Any, depth: int) -> _YamlNode:
        if (node := self.anchors.get(event.anchor)) is None:
            raise self.fail(event, f'the alias "*{event.anchor}" has no complete anchor before it')
        self.aliased += node.size
        if self.aliased > MAX_ALIASED:
            raise self.fail(event, f"its aliases expand to more than the limit of {MAX_ALIASED:,} values")
        if depth + node.height > MAX_NESTING:
            raise self.fail(event, f"its aliases nest deeper than the limit of {MAX_NESTING}")
        return replace(node, line=_line(event))

    def scalar(self, event: Any) -> Any:
        is_text = event.tag.endswith(":str") if event.tag else bool(event.style)
        if is_text:
            return event.value
        if _DECIMAL_COMMA.fullmatch(event.value) or _GROUPED.match(event.value):
            self.comma(event, event.value)
        return plain_value(event.value)

    def sequence(self, start: Any, depth: int) -> dict[str | int, _YamlNode]:
        children: dict[str | int, _YamlNode] = {}
        previous = None
        glued = None  # The first two items with only a comma between their digits.
        spaced = False
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            children[len(children)] = self.node(event, depth)
            if start.flow_style and previous:
                if _is_cut(previous) and _is_plain(event) and event.value.count(")") > event.value.count("("):
                    self.cut(event, previous.value)
                if _glued(previous, event):
                    glued = glued or (event, f"{previous.value},{event.value}")
                    spaced |= bool(re.match("0[0-9]", event.value))
                else:
                    spaced |= event.start_mark.line == previous.start_mark.line
            previous = event
        # [1,2,3] has three items, but in [0,5, 1,5] the commas are of two kinds.
        if glued and spaced and _DECIMAL_COMMA.fullmatch(glued[1]):
            mend = "write a point, or a space after each comma between items"
            self.note(glued[0], f'"{glued[1]}" looks like a decimal comma: {mend}')
        return children

    def mapping(self, depth: int) -> dict[str | int, _YamlNode]:
        children: dict[str | int, _YamlNode] = {}
        merged: dict[str | int, _YamlNode] = {}
        previous = None
        while not isinstance(key := next(self.events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self.fail(key, "a key must be a name")
            event = next(self.events)
            child = self.node(event, depth)
            child.line = _line(key)
            if _is_cut(key) and _is_plain(event) and not event.value:
                self.cut(key, key.value)
            elif key.value == "<<" and _is_plain(key):
                sources = child.children.values() if isinstance(child.value, list) else [child]
                for source in sources:
                    if not isinstance(source.value, dict):
                        raise self.fail(key, '"<<" merges mappings only')
                    merged = source.children | merged
            elif _is_plain(event) and not event.value and self.is_cut_off(previous, key):
                pass
            elif key.value in children:
                self.note(key, f'duplicate key "{key.value}" (first on line {children[key.value].line})')
            else:
                children[key.value] = child
            previous = event
        return merged | children

    def is_cut_off(self, previous: Any, key: Any) -> bool:
        """Whether a key with no value is the rest of something that a comma has cut, inside braces."""
        if _is_cut(previous):
            self.cut(key, previous.value)
        elif _glued(previous, key):
            self.comma(key, f"{previous.value},{key.value}")
        elif _is_plain(key) and re.match(r"\w+:\S", key.value):
            self.note(key, f'"{excerpt(key.value)}" needs a space after its colon')
        else:
            return False
        return True

    def document(self) -> _YamlNode:
        root = _YamlNode(None, 1)
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (node := self.node(event, 0)).value is not None:
                if root.value is not None:
                    raise self.fail(event, 'a second document begins, after "---"; a file holds one')
                root = node
        if self.found:
            raise NetError(self.found)
        return root


def _syntax_error(path: FilePath, text: str, error: yaml.MarkedYAMLError) -> SpnlabError:
    mark, opened = error.problem_mark, error.context_mark
    line = mark.line + 1 if mark else 1
    source = "".join(text.split("\n")[line - 1 : line])
    message = f"{path}: line {line}: this is not valid YAML: {error.problem}"
    if opened and opened.line + 1 != line:
        message += f", {error.context} that begins on line {opened.line + 1}"
    if "nesting depth" in message:
        message = f"{path}: line {line}: it is nested deeper than the limit of {MAX_NESTING}"
    elif re.match(r" *\t", source):
        message += " (indent with spaces, not tabs)"
    elif mark and source[mark.column : mark.column + 1] == "`":
        message += " (put an expression that begins with a backtick in quotes)"
    elif mark and re.match(r"\w\[", source[max(mark.column - 1, 0) :]):
        message += " (inside braces, write an index in round brackets, or put the expression in quotes)"
    return SpnlabError(message)


def parse_yaml(text: str, path: FilePath) -> YamlFile:
    """Read YAML from text. `path` names it in messages."""
    text = _FENCE.sub("", text.translate(_PASTED))
    if bad := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, bad.start()) + 1
        raise SpnlabError(f"{path}: line {line}: remove the control character U+{ord(bad[0]):04X}")
    try:
        return YamlFile(path, _YamlBuilder(path, yaml.parse(text, _LOADER)).document())
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise SpnlabError(f"{path}: this is not valid YAML: {error}") from None
