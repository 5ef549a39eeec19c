"""The part of a net that bears on a measure. A counter or an unrelated timer would keep cycles from ending."""

from collections.abc import Mapping

from spnlab.net import Net
from spnlab.net.analysis.dependence import changes, influences, part_of, reads
from spnlab.net.expression import DEADLOCK, Value, names, walk
from spnlab.net.measures.query import Earned, LongRun, Until, as_mixed


def relevant_part(net: Net, name: str, query: LongRun | Until) -> Net:
    """A net with that one measure, which has the same value there."""
    paid: Mapping[str, Value] = {}
    if isinstance(query, Until):
        asked = [query.target, query.before or 0]
    else:
        assert isinstance(query.reward, Earned), "objections() has refused the others"
        paid = as_mixed(query.reward).amounts
        asked = [as_mixed(query.reward).rate, *paid.values()]
    expressions = [net.bind(value) for value in asked]
    sources = {place for expression in expressions for place in names(expression)}
    kept = set(influences(net, sources.union(*(reads(net, net.transitions[each]) for each in paid))))
    transitions = {each for each, own in net.transitions.items() if each in paid or changes(own) & kept}
    if not kept or not transitions or any(DEADLOCK in walk(expression) for expression in expressions):
        return net
    return part_of(net, transitions, kept, [name])
