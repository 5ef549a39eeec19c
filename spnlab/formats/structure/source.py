"""What an unfolded net keeps of where it came from, so that it can take other parameters and more measures."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from spnlab.errors import NetError
from spnlab.formats.structure.families import turns
from spnlab.formats.structure.scope import Scope
from spnlab.formats.yaml.indices import Unfolder, scope_of, set_params, uses_indices
from spnlab.formats.yaml.reading import read_measures, read_net
from spnlab.formats.yaml.writing import plain_data
from spnlab.net import Net, Symmetry
from spnlab.net.analysis.symmetry import asymmetry, measure_asymmetry
from spnlab.net.measures.query import LongRun

_JUDGING_MEASURES = 20
"""So many measures choose among several symmetries."""


@dataclass(frozen=True)
class FoldedNet:
    """`load` unfolds the net for other values of `params`. `measures` were added afterwards.

    `symmetries` are those that were found, for a net that declares none.
    """

    load: Callable[[Mapping[str, Any]], Net]
    params: Mapping[str, Any]
    scope: Scope
    symmetries: Sequence[Symmetry] = ()
    measures: Mapping[str, Any] = field(default_factory=dict)

    def with_params(self, params: Mapping[str, Any]) -> Net:
        net = self.load(set_params(self.params, params))
        return with_measures(net, self.measures) if self.measures else net


def _copy_with(net: Net, **fields: object) -> Net:
    """As `replace`, for fields that need no check. Checking a large net takes long."""
    copied = copy(net)
    vars(copied).pop("_without_schedules", None)
    vars(copied).update(fields)
    return copied


def _measures_kept(net: Net) -> int:
    queries = map(net.query, list(net.measures)[-_JUDGING_MEASURES:])
    return sum(isinstance(query, LongRun) and not measure_asymmetry(net, query) for query in queries)


def _with_source(net: Net, source: FoldedNet) -> Net:
    """Of several symmetries, the net gets the one that leaves the most of its measures alone."""
    net = _copy_with(net, source=source, unfolded_for={**net.unfolded_for, **source.scope.used})
    choices = [_copy_with(net, symmetry=symmetry) for symmetry in source.symmetries] or [net]
    return choices[0] if len(choices) == 1 else max(choices, key=_measures_kept)


def unfolded_from(
    net: Net, scope: Scope, load: Callable[[Mapping[str, Any]], Net], params: Mapping[str, Any]
) -> Net:
    """The net with its source, and with a symmetry if turning an index is one."""
    candidates = [] if net.symmetry else turns(scope)
    symmetries = [turn for turn in candidates if not asymmetry(_copy_with(net, symmetry=turn))]
    return _with_source(net, FoldedNet(load, params, scope, symmetries))


def net_from_data(data: object, params: Mapping[str, Any] | None = None) -> Net:
    """The net that the content of a net file describes, with other values for `params`."""
    if not isinstance(data, Mapping):
        return read_net(data)
    written = data.get("params") or {}
    if params and isinstance(written, Mapping):
        written = set_params(written, params)
        data = {**data, "params": written}
    if not isinstance(written, Mapping) or not uses_indices(data):
        return read_net(data)
    unfolder = Unfolder(scope_of(written))
    plain = unfolder.net(data)
    try:
        net = read_net(plain)
    except NetError as error:
        raise unfolder.traced(error) from None
    return unfolded_from(net, unfolder.scope, partial(net_from_data, deepcopy(data)), deepcopy(written))


def _plain_with_params(net: Net, params: Mapping[str, Any]) -> Net:
    return net.with_params(**params)


def with_measures(net: Net, measures: Mapping[str, Any]) -> Net:
    written = plain_data(measures)
    source = net.source
    if not isinstance(source, FoldedNet):
        if not uses_indices({"measures": written}):
            return replace(net, measures={**net.measures, **read_measures(measures)})
        source = FoldedNet(partial(_plain_with_params, net), net.params, scope_of(net.params))
    unfolder = Unfolder(source.scope.for_measures(net.places, net.transitions))
    plain = unfolder.measures(written)
    try:
        net = replace(net, measures={**net.measures, **read_measures(plain)})
    except NetError as error:
        raise unfolder.traced(error) from None
    return _with_source(net, replace(source, scope=unfolder.scope, measures={**source.measures, **written}))
