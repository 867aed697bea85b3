"""Derivatives by differences, of figures that come with errors."""

import math
from collections.abc import Callable

from standby.base.errors import Unsupported
from standby.studies.bounded import Bounded

_MOST_HALVINGS = 40
# The halvings after which a slope that still runs away, or still bends, is taken to do so for good.
_PATIENCE = 8
# The relative change of a slope, from one step to the next, that counts as none.
_SETTLED = 1e-5
# A smooth curve's bend halves with the step, and a kink's stays.
_KINK = 0.75


def slopes(at: Callable[[float], list[Bounded]], step: float, side: int, is_noisy: bool) -> list[Bounded]:
    """Of the figures that `at` gives for an offset from the setting. `side` is the only way to go, or 0 for both."""

    def differences(step: float) -> list[Bounded]:
        weights = {0.0: -3, side * step / 2: 4, side * step: -1} if side else {-step: -0.5, step: 0.5}
        terms = [[Bounded(weight) * figure for figure in at(offset)] for offset, weight in weights.items()]
        return [sum(each[1:], each[0]) / Bounded((side or 1) * step) for each in zip(*terms, strict=True)]

    def extrapolated(step: float) -> list[Bounded]:
        pairs = zip(differences(step), differences(step / 2), strict=True)
        return [Bounded(4 / 3) * fine - Bounded(1 / 3) * coarse for coarse, fine in pairs]

    def bends(step: float) -> list[Bounded]:
        trios = zip(at(-step), at(0.0), at(step), strict=True)
        return [(left + right - Bounded(2) * centre) / Bounded(step) for left, centre, right in trios]

    def are_smooth(step: float) -> list[bool]:
        """Central differences skip the setting itself, and so miss a kink or a narrow peak there."""
        if side:
            return [True for _ in at(0.0)]
        pairs = zip(bends(2 * step), bends(step), strict=True)
        return [not abs(fine.value) > _KINK * abs(coarse.value) + fine.error for coarse, fine in pairs]

    return _settled(differences if is_noisy else extrapolated, are_smooth, step)


def _settled(
    slopes: Callable[[float], list[Bounded]], are_smooth: Callable[[float], list[bool]], step: float
) -> list[Bounded]:
    """Halve the step until each slope changes by less than its noise. The last change joins its error."""
    before = slopes(step)
    done: dict[int, Bounded] = {}
    changes: list[list[float]] = [[] for _ in before]
    kinks = [0] * len(before)
    for halvings in range(1, _MOST_HALVINGS):
        now, smooth = slopes(step / 2**halvings), are_smooth(step / 2**halvings)
        if not all(math.isfinite(slope.value) for slope in now):
            raise Unsupported("the metric is not finite close by")
        for index, (old, new) in enumerate(zip(before, now, strict=True)):
            change = abs(new.value - old.value)
            changes[index].append(change)
            # An approximate solver's noise is unknown, so there is no telling when to stop.
            is_still = change <= max(_SETTLED * abs(new.value), new.error) or math.isnan(new.error)
            # A slope that has only ever run away has not settled: it has been drowned by the noise.
            runs_away = halvings > _PATIENCE and changes[index] == sorted(changes[index])
            kinks[index] += is_still and not smooth[index] and bool(new.value)
            if kinks[index] > _PATIENCE:
                raise Unsupported("the metric has a kink there, with another slope on each side")
            if is_still and smooth[index] and not runs_away:
                # Where noise rules, the longer step has less of it.
                fine, coarse = Bounded(new.value, new.error + change), Bounded(old.value, old.error + 2 * change)
                done.setdefault(index, coarse if coarse.error < fine.error else fine)
        if len(done) == len(now):
            return [done[index] for index in range(len(now))]
        if halvings > _PATIENCE and any(
            index not in done and slope.error > abs(slope.value) for index, slope in enumerate(now)
        ):
            break
        before = now
    raise Unsupported("the slope does not settle as the step shrinks, and may be infinite")
