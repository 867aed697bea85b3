"""What a law knows of its own shape, so that no solver has to search for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Landmarks(NamedTuple):
    """Times in rising order, all above zero. The density may always be singular at zero, so that is not listed."""

    # No part fails before the start or lasts past the end.
    start: float = 0.0
    end: float = math.inf
    # Where the density jumps, is singular or is not smooth.
    kinks: tuple[float, ...] = ()
    # The times with a chance of their own.
    jumps: tuple[float, ...] = ()
    # The centre and the width (about a standard deviation) of each hump, however rare or narrow.
    modes: tuple[tuple[float, float], ...] = ()

    def moved(self, shift: float = 0.0, speed: float = 1.0) -> "Landmarks":
        """Those of the life divided by `speed` and then lengthened by `shift`. What falls below zero is cut off."""

        def times(own: Sequence[float]) -> tuple[float, ...]:
            return tuple(sorted({new for time in own if (new := time / speed + shift) > 0}))

        return Landmarks(
            max(self.start / speed + shift, 0.0),
            self.end / speed + shift,
            times(self.kinks if self.start else (0.0, *self.kinks)),
            times(self.jumps),
            tuple(sorted({(max(centre / speed + shift, 0.0), width / speed) for centre, width in self.modes})),
        )


def merged(members: Sequence[Landmarks]) -> Landmarks:
    """Those of a mixture."""
    starts, ends, *lists = zip(*members, strict=True)
    return Landmarks(min(starts), max(ends), *(tuple(sorted(set().union(*each))) for each in lists))
