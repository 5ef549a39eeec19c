"""All checks by name: those that the simulations share, and those of one estimator."""

from spnlab.estimators.rare.importance_sampling.checking import GuidingModel
from spnlab.estimators.rare.restart.checking import RareChoices
from spnlab.estimators.regenerative.checking import CycleCount
from spnlab.simulation.checks.check import Check
from spnlab.simulation.checks.exact import Exact
from spnlab.simulation.checks.monitor import CHECKS

ALL_CHECKS: dict[str, type[Check]] = {
    check.name: check for check in (*CHECKS, CycleCount, GuidingModel, RareChoices, Exact)
}
