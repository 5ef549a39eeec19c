"""The warnings that a net may not mean what its writer did, since tokens have no identity."""

from spnlab.check.cancelling import races, unstated_cancels
from spnlab.check.evidence import NetEvidence
from spnlab.check.joining import mixed_joins
from spnlab.check.wording import listed
from spnlab.net import Net

_SHOWN = 3
"""An indexed net may repeat a race or a join thousands of times, so the rest are only named."""


def meaning_warnings(net: Net) -> list[str]:
    """For an unfolded net: its races, the transitions that lack `cancels`, and the joins that mix jobs."""
    evidence = NetEvidence(net)
    found, joins = races(evidence), mixed_joins(evidence)
    warnings = [str(race) for race in found[:_SHOWN]]
    if places := [race.place for race in found[_SHOWN:]]:
        warnings.append(f"there are such races for the tokens of {listed(places)} too")
    warnings += unstated_cancels(evidence, found)
    warnings += map(str, joins[:_SHOWN])
    if others := [each.join for each in joins[_SHOWN:]]:
        warnings.append(f"{listed(others)} can join pieces of different jobs too")
    return warnings
