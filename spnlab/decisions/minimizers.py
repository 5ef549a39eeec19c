"""SciPy's local searches, for a loss over shares from 0 to 1 that may jump at a limit, or be infinite beyond it."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import ortho_group

Loss = Callable[[Sequence[float]], float]

_HUGE = float(np.finfo(float).max ** 0.25)  # stands for infinity, and still has finite products
_MOST_RUNS = 200  # of one simplex, for each share


def brent(loss: Loss, start: float, reach: float, tolerance: float) -> None:
    """Search within `reach` of `start`. The bracket keeps the best point, so a limit cannot lead it astray."""

    def within_reach(at: float) -> float:
        share = start + (at - 1) * reach  # SciPy's tolerance is relative, so the search is held near 1.
        return min(loss([share]), _HUGE) if 0 < at < 2 and 0 <= share <= 1 else _HUGE

    if within_reach(1) < _HUGE:
        minimize_scalar(within_reach, bracket=(0, 1, 2), tol=tolerance / reach)


def nelder_mead(
    loss: Loss, start: Sequence[float], reach: float, tolerance: float, turns: np.random.Generator
) -> None:
    """Search from a simplex around `start`, which is turned at random.

    A share is the squared sine of a free variable (Box 1966), since a simplex that is clipped collapses on a bound.
    No vertex is `start` itself, since a simplex that stalled there would shrink back onto it.
    """

    def of_angles(angles: NDArray[np.float64]) -> float:
        return min(loss((np.sin(angles * np.pi / 2) ** 2).tolist()), _HUGE)

    centre, size = np.arcsin(np.sqrt(np.clip(start, 0, 1))) * 2 / np.pi, len(start)
    vertices = np.vstack([np.zeros(size), reach * ortho_group.rvs(size, random_state=turns)])
    options = {
        "initial_simplex": centre + vertices - vertices.mean(axis=0),
        "xatol": tolerance,
        "fatol": np.inf,
        "maxfev": _MOST_RUNS * size,
        "adaptive": True,  # Gao and Han 2012
    }
    minimize(of_angles, centre, method="Nelder-Mead", options=options)
