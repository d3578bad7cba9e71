"""Points at which the joint exceedance probability of two columns takes a given value."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from gmcop._types import Floats


def fan(reach: Floats, angles: Floats) -> Floats:
    """Return directions (m, 2) at `angles` in degrees, once each axis is scaled by `reach`."""
    # Two sines, because cos 90° is not exactly zero in floating point.
    return reach * np.sin(np.radians(np.column_stack([90 - angles, angles])))


def solve_on_rays(
    log_exceedance: Callable[[Floats], Floats],
    log_p: float,
    origin: Floats,
    directions: Floats,
    limits: Floats,
) -> Floats:
    """Return, on each ray from `origin`, the first point (m, 2) whose probability is at most p.

    The probability falls along a ray, and is at most p once either coordinate passes its own
    return level in `limits`, which brackets the root. A jump at an atom is found like a root.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = np.where(directions > 0, (limits - origin) / directions, np.inf)
    spans = 1.001 * np.maximum(steps.min(axis=1), 0)[:, None] * directions

    def excess(t: Floats, dx: Floats, dy: Floats) -> Floats:
        points = origin + np.column_stack([t * dx, t * dy])
        # Beyond an end point the log is −∞, which the solver cannot interpolate.
        return np.maximum(log_exceedance(points) - log_p, -50)

    found = find_root(excess, (0.0, 1.0), args=tuple(spans.T), tolerances={"xrtol": 1e-10})
    # No sign change means that the origin itself is already rarer than p.
    t = np.where(found.f_bracket[0] <= 0, found.bracket[0], found.x)
    return origin + t[:, None] * spans
