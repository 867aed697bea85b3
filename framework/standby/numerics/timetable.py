"""When tests at fixed intervals fall, and when their pattern repeats."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from standby.base.arrays import Array
from standby.base.errors import Unsupported

# A common period with more tests than this is not short, and windows of time then stand in for it.
_MOST_IN_A_PERIOD = 3000
_MOST_LISTED = 300_000
_WINDOWS, _IN_A_WINDOW = 12, 600


class Stretch(NamedTuple):
    """A time with no test, and the numbers of the tests at its end."""

    length: Fraction
    tests: tuple[int, ...]


class Timetable:
    def __init__(self, tests: Sequence[tuple[Fraction, Fraction]]) -> None:
        """Each test is given by its first time and its interval."""
        self._numbers: dict[tuple[Fraction, Fraction], list[int]] = {}
        for number, test in enumerate(tests):
            self._numbers.setdefault(test, []).append(number)
        intervals = [interval for _, interval in self._numbers]
        self.period = Fraction(
            math.lcm(*(i.numerator for i in intervals)), math.gcd(*(i.denominator for i in intervals))
        )
        # From this time on, the pattern repeats.
        self.settled = max(Fraction(0), *(first - interval for first, interval in self._numbers))
        self._pace = sum(1 / interval for interval in intervals)
        self.is_short = self._pace * self.period <= max(_MOST_IN_A_PERIOD, len(intervals))

    def stretches(self, start: Fraction, end: Fraction, from_zero: bool = False) -> list[Stretch]:
        """From just after `start` to just after `end`. With `from_zero`, a test at the start counts."""
        if self._pace * (end - start) > _MOST_LISTED:
            raise Unsupported(f"it would have to go through more than {_MOST_LISTED:,} tests")

        def times(first: Fraction, interval: Fraction) -> Iterator[tuple[Fraction, list[int]]]:
            begin = 0 if from_zero else max(0, math.floor((start - first) / interval) + 1)
            for count in range(begin, math.floor((end - first) / interval) + 1):
                yield first + count * interval, self._numbers[first, interval]

        found, last = [], start
        for time, due in itertools.groupby(heapq.merge(*itertools.starmap(times, self._numbers)), lambda pair: pair[0]):
            found.append(Stretch(time - last, tuple(sorted(number for _, numbers in due for number in numbers))))
            last = time
        return found + [Stretch(end - last, ())] * (last < end)

    def times(self, start: float, end: float) -> Array:
        """Those of all the tests between the two."""
        if self._pace * (end - start) > _MOST_LISTED:
            raise Unsupported(f"it would have to go through more than {_MOST_LISTED:,} tests")
        lists = [
            float(first) + float(step) * np.arange(max(math.floor((start - first) / step), 0), (end - first) / step + 1)
            for first, step in self._numbers
        ]
        found = np.unique(np.concatenate(lists))
        return found[(found > start) & (found < end)]

    def windows(self) -> list[tuple[Fraction, Fraction]]:
        """Spans whose average is the long run: one period if it is short, and else a sample of spans across it."""
        if self.is_short:
            return [(self.settled, self.settled + self.period)]
        longest = max(interval for _, interval in self._numbers)
        usual = max(math.ceil(_IN_A_WINDOW / self._pace / longest), 8)
        length = min((longest * count for count in range(usual // 2, 2 * usual)), key=self._seam)
        # Times much later than this would lose the digits that place them between two tests.
        span = min(self.period, 10**9 * longest)
        shares = (Fraction((k * (math.sqrt(5) - 1) / 2) % 1) for k in range(_WINDOWS))
        starts = (self.settled + longest * math.floor(share * span / longest) for share in shares)
        return [(start, start + length) for start in starts]

    def average(self, values: Array, errors: Array) -> tuple[Array, Array]:
        """Of figures with a row for each window. A window's two ends do not meet as those of a period do."""
        mean = values.mean(axis=0)
        if self.is_short:
            return mean, errors[0]
        start, end = self.windows()[0]
        seam = 4 * self._seam(end - start)
        spread = 3 * values.std(axis=0, ddof=1) / math.sqrt(len(values))
        return mean, errors.mean(axis=0) + spread + seam * np.minimum(mean, np.abs(1 - mean) + (mean > 1) * mean)

    def _seam(self, length: Fraction) -> float:
        """How far the tests are from repeating after that length, as a share of it."""
        return float(sum(min(length % interval, -length % interval) for _, interval in self._numbers) / length)
