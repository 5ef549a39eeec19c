"""A Net to the content of a net file. Fields at their default are left out."""

import numbers
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from spnlab.formats.yaml.reading import FILE_KEYS, main_field
from spnlab.net.declarations import Regeneration
from spnlab.net.delays.delay import Delay
from spnlab.net.measures.measure import HORIZONS, Measure, kind_of
from spnlab.net.measures.passage import Boundary, Passage
from spnlab.net.net import Net


def _changed_fields(item: Any) -> dict[str, Any]:
    changed = {}
    for field in fields(item):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if field.init and (value := getattr(item, field.name)) != default:
            changed[FILE_KEYS.get(field.name, field.name)] = plain_data(value)
    return changed


def plain_data(item: Any) -> Any:
    if isinstance(item, Delay):
        return {"dist": item.dist, **plain_data(item.params)}
    if is_dataclass(item):
        data = _changed_fields(item)
        if isinstance(item, Passage):
            ends = {key: data.pop(key) for key in ("start", "stop", "through", "jobs") if key in data}
            return {"passage": ends, **data}
        if isinstance(item, Measure):
            horizon = {key: data.pop(key) for key in HORIZONS if key in data}
            return {kind_of(item): data.pop(main_field(type(item)), 0), **data, **horizon}
        if isinstance(item, Boundary) and "transitions" in data:
            return {"transition": data.pop("transitions"), **data}
        return {"marking": {}, **data} if isinstance(item, Regeneration) else data
    if isinstance(item, Mapping):
        return {key: plain_data(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [plain_data(value) for value in item]
    if isinstance(item, bool) or not isinstance(item, numbers.Real):
        return item
    if isinstance(item, numbers.Integral):
        return int(item)
    return str(item) if isinstance(item, numbers.Rational) else float(item)


def write_net(net: Net) -> dict[str, Any]:
    data = _changed_fields(net)
    return {"name": net.name, **{key: data[key] for key in ("params", "schedules") if key in data}, **data}
