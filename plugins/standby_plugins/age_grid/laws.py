"""Checks that a law is one that the grids can follow. Each raises `Unsupported` if not."""

import numpy as np

from standby import Distribution, Mixture, Unsupported
from standby.extend.numerics import hard_times
from standby_plugins.age_grid.panels import density, gauss, law_edges

_LEAST = 1e-20


def density_error(law: Distribution, scale: float) -> float:
    """The share of its mass that the law's density misses. The grids see nothing else, nor a sliver next to zero."""
    if law.cdf(scale * 1e-80) > 1e-12:
        raise Unsupported(f"the law {law!r} puts too much of its mass too near to time zero")
    edges = law_edges([law], _LEAST, 1e-8)
    points, weights = gauss(10)
    widths = np.diff(np.log(edges))
    times = edges[:-1, None] * np.exp(widths[:, None] * points)
    found = (density(law, times) * times) @ weights @ widths
    mass = float(law.cdf(edges[-1]))
    error = max(abs(float(found) - mass) - 2 * _LEAST, 0.0) / mass
    if not error <= 1e-6:
        raise Unsupported(f"the law {law!r} needs a density, but some of its mass sits at a single time")
    return error


def check_unbounded(law: Distribution) -> None:
    """A hazard that runs off to infinity cannot be marched through."""
    far, farther = law.ilogsf(np.array([-300.0, -600.0]))
    if farther < min(far * (1 + 1e-6), np.inf):
        raise Unsupported(f"the law {law!r} ends at time {farther:.3g}, where its hazard is infinite")


def check_continuous(law: Distribution) -> None:
    """A jump in the operating backup's hazard would cut across the grid."""
    if isinstance(law, Mixture) and hard_times([law], narrow=2e-3).size > hard_times([law], narrow=0).size:
        raise Unsupported(f"the spare's law {law!r} has a mode that is too narrow for the grid to see")
    edges = law_edges([law], _LEAST, 1e-5)
    widths = np.diff(np.log(edges))
    if widths.min() < 1e-7:
        age = edges[widths.argmin()]
        raise Unsupported(f"the hazard of the spare's law {law!r} jumps at the age {age:.3g}, which needs full aging")
