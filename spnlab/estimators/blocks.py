"""Simulation of a symmetric net in blocks (Prisgrove and Shedler 1985, sections 3 and 4).

A block ends at any image of the regeneration point, and holds the passages of every image of the measure. Its
`efficiency` is the paper's e(f), which is at most the e¹(f) of `cycles` (Proposition 5.3).
"""

from spnlab.estimators import long_run
from spnlab.estimators.regenerative import Method, estimator
from spnlab.net import Net
from spnlab.net.symmetry import asymmetry, measure_asymmetry


def objections(net: Net, measure: str) -> list[str]:
    fault = asymmetry(net) or measure_asymmetry(net, measure)
    return long_run.objections(net, measure) + ([f"{fault}; use cycles"] if fault else [])


estimate = estimator(Method(pooled=True))
