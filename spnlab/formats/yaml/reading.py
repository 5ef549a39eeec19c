"""The content of a net file to a Net. A faulty part is noted and left out, so that all faults show at once."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from spnlab.errors import NetError, SpnlabError, unknown
from spnlab.formats.yaml.fields import Field
from spnlab.net.declarations import Regeneration, Symmetry
from spnlab.net.delays.delay import Delay
from spnlab.net.measures.measure import HORIZONS, KINDS, Measure, Reward, Throughput
from spnlab.net.measures.passage import Boundary, Passage
from spnlab.net.net import Net
from spnlab.net.schedule import Schedule
from spnlab.net.transition import Outcome, Transition

FILE_KEYS = {"inputs": "in", "outputs": "out", "inhibitors": "inhibit"}
"""The fields whose key in a file differs from their name in Python."""

_STAND_IN = Delay("deterministic", value=1)
"""Takes the place of a faulty delay, so that the rest of the net can be checked."""


def main_field(kind: type) -> str:
    """The field of a measure that a file holds under the key of its kind."""
    return next(field.name for field in fields(kind) if not field.kw_only)


def _options(kind: type) -> list[str]:
    """The keys that may stand beside a measure's own."""
    return [field.name for field in fields(kind) if field.name != main_field(kind)]


def read_servers(value: Any) -> Any:
    return "infinite" if str(value).lower() in ("inf", "infinite", "infinity") else value


def read_delay(field: Field) -> Delay:
    data = field.value
    if isinstance(field["dist"].value, str):
        data = {**data, "dist": data["dist"].lower()}
    try:
        return Delay.from_dict(data)
    except SpnlabError as error:
        lacks_family = field.is_mapping and not field["dist"]
        field.fault(f'it has no "dist": {error}' if lacks_family else str(error))
        return _STAND_IN


class _NetFileReader:
    """Reads the parts of a net whose places and transitions are `nodes`."""

    def __init__(self, nodes: Iterable[object] = ()) -> None:
        # YAML reads `in: 1` or `in: True` as no text, though a place may be called so.
        self.spelled = {name.lower(): name for name in nodes if isinstance(name, str)}

    def name(self, data: object) -> object:
        if data is None:
            return self.spelled.get("null")
        if isinstance(data, int | float):
            return self.spelled.get(str(data).lower(), data)
        return data

    def names(self, field: Field) -> list[str]:
        if field.is_list:
            listed = [self.name(item) for item in field.value]
        else:
            only = self.name(field.value)
            listed = [] if only is None else [only]
        if not all(isinstance(name, str) for name in listed):
            field.fault("expected a name or a list of names; quote a name like a number")
        return [name for name in listed if isinstance(name, str)]

    def names_under(self, field: Field, key: str) -> list[str]:
        # A key with no value may name the place "null", but a missing key names nothing.
        return self.names(field[key]) if key in field else []

    def arguments(self, field: Field, kind: type) -> dict[str, Any]:
        """The arguments of a Transition or an Outcome."""
        argument_of = {FILE_KEYS.get(own.name, own.name): own.name for own in fields(kind)}
        given = field.expect(optional=argument_of)
        for key in FILE_KEYS.values():
            if key in given and not field[key].is_mapping:
                given[key] = self.names(field[key])
        return {argument_of[key]: value for key, value in given.items()}

    def transition(self, field: Field) -> Transition:
        given = self.arguments(field, Transition)
        if "servers" in given:
            given["servers"] = read_servers(given["servers"])
        if "delay" in given:
            given["delay"] = read_delay(field["delay"])
        given["outcomes"] = [Outcome(**self.arguments(item, Outcome)) for item in field["outcomes"].items()]
        return Transition(**given)

    def boundary(self, field: Field) -> Boundary | None:
        if not field:
            return None
        if not field.is_mapping:
            return Boundary(self.names(field))
        given = field.expect(optional=["transition", "before", "after"])
        return Boundary(self.names_under(field, "transition"), given.get("before"), given.get("after"))

    def passage(self, field: Field) -> Passage:
        given = field.expect(optional=["passage", "moments", "cdf", "quantiles", "functions"])
        ends = field["passage"]
        ends.expect(optional=["start", "stop", "through", "jobs"])
        return Passage(
            start=self.boundary(ends["start"]),
            stop=self.boundary(ends["stop"]),
            through=self.names_under(ends, "through"),
            jobs=self.names_under(ends, "jobs"),
            moments=given.get("moments", 1),
            cdf=field["cdf"].sequence(),
            quantiles=field["quantiles"].sequence(),
            functions=field["functions"].mapping(),
        )

    def measure(self, field: Field) -> Measure | None:
        if isinstance(field.value, Measure):
            return field.value
        key = _kind_of_measure(field)
        if key is None:
            return None
        kind = KINDS[key]
        if kind is Passage:
            return self.passage(field)
        given = field.expect(optional=[key, *_options(kind)])
        for horizon in HORIZONS:
            if horizon in given and given[horizon] is None:
                field[horizon].fault("it has no value")
        first = given.pop(key, 0)  # Only a reward may lack its key.
        if kind is Reward:
            given["firings"] = field["firings"].mapping()
        if kind is Throughput:
            first = self.names(field[key])
        return kind(first, **given)

    def measures(self, field: Field) -> dict[str, Measure]:
        read = {name: self.measure(entry) for name, entry in field.entries().items()}
        return {name: measure for name, measure in read.items() if measure is not None}

    def symmetry(self, field: Field) -> Symmetry:
        keys = field.expect(optional=["places", "transitions"])
        return Symmetry(**{key: [self.names(cycle) for cycle in field[key].items()] for key in keys})


def _kind_of_measure(field: Field) -> str | None:
    keys = [key for key in KINDS if key in field]
    if len(keys) == 1:
        return keys[0]
    if not keys and "firings" in field:
        return "reward"
    if field.is_mapping and field.value and not keys:
        options = {option for kind in KINDS.values() for option in _options(kind)}
        suspects = [key for key in field.value if key not in options] or list(field.value)
        field[suspects[0]].fault(unknown("kind of measure", suspects[0], KINDS))
    else:
        field.fault(f"a measure has exactly one of the keys {', '.join(KINDS)}")
    return None


def _regeneration(field: Field) -> Regeneration:
    field.expect(optional=["marking", "transition"])
    return Regeneration(field["marking"].mapping(), field["transition"].value)


def _schedule(field: Field) -> Schedule:
    field.expect(optional=["values", "period"])
    return Schedule(field["values"].value, field["period"].value)


def read_measures(data: object) -> dict[str, Measure]:
    field = Field.of(data, ("measures",))
    measures = _NetFileReader().measures(field)
    field.raise_faults()
    return measures


def read_net(data: object) -> Net:
    root = Field.of(data)
    given = root.expect(optional=[field.name for field in fields(Net) if field.init])
    for section in ("places", "transitions"):
        if not given.get(section):
            root.fault(f'a net needs "{section}"')
    untimed = root["untimed"].flag()
    places = root["places"].mapping()
    transitions = root["transitions"].entries()
    reader = _NetFileReader([*transitions, *places])
    try:
        net = Net(
            name=root["name"].name("net"),
            params=root["params"].mapping(),
            places=places,
            transitions={name: reader.transition(field) for name, field in transitions.items()},
            measures=reader.measures(root["measures"]),
            symmetry=reader.symmetry(root["symmetry"]) if given.get("symmetry") else None,
            regeneration=_regeneration(root["regeneration"]) if given.get("regeneration") else None,
            untimed=untimed,
            unfolded_for=root["unfolded_for"].mapping(),
            schedules={name: _schedule(field) for name, field in root["schedules"].entries().items()},
        )
    except NetError as error:
        raise NetError(root.faults + error.problems) from None
    root.raise_faults()
    return net
