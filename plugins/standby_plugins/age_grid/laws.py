"""Checks that a law is one that the grid can follow. Each raises `Unsupported` if not."""

import numpy as np

from standby import Distribution, Unsupported
from standby.extend.numerics import HUGE, Profile

# The march starts no earlier than this share of the time scale, and may skip this much of a law's mass.
_EARLIEST, _SKIPPED = 1e-80, 1e-12
# As shares of the time: the grid's points can straddle so narrow a mode, if the law's bulk is so wide.
_UNSEEN_MODE, _WIDE_BULK = 2e-3, 0.02
# A kink is a jump if the hazard for each unit of log-time changes by this much, this near to either side of it.
_JUMP, _BESIDE = 1e-3, 1e-5


def density_error(law: Distribution, scale: float) -> float:
    """The share of its mass that the law's density misses. The grid sees nothing else, nor a sliver next to zero."""
    if law.cdf(scale * _EARLIEST) > _SKIPPED:
        raise Unsupported(f"the law {law!r} puts too much of its mass too near to time zero")
    return float(Profile(law).survey.missed.sum() / law.cdf(HUGE))


def check_unbounded(law: Distribution) -> None:
    """A hazard that runs off to infinity cannot be marched through."""
    far, farther = law.ilogsf(np.array([-300.0, -600.0]))
    if farther < min(far * (1 + 1e-6), np.inf):
        raise Unsupported(f"the law {law!r} ends at time {farther:.3g}, where its hazard is infinite")


def check_continuous(law: Distribution) -> None:
    """A jump in the operating backup's hazard would cut across the grid."""
    marks, (early, late) = Profile(law).landmarks, law.isf([0.75, 0.25])
    if late > early * (1 + _WIDE_BULK) and any(width < _UNSEEN_MODE * centre for centre, width in marks.modes):
        raise Unsupported(f"the spare's law {law!r} has a mode that is too narrow for the grid to see")
    for age in marks.kinks:
        if age * np.ptp(law.hazard(age * (1 + _BESIDE * np.array([-1, 1])))) > _JUMP:
            raise Unsupported(
                f"the hazard of the spare's law {law!r} jumps at the age {age:.3g}, which needs full aging"
            )
