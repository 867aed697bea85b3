"""Random numbers, and lives drawn in cumulative hazard."""

import math
from typing import Any

import numpy as np

from standby_plugins.monte_carlo.jit.compiling import compiled, inlined
from standby_plugins.monte_carlo.model.layout import CONSTANT, GUIDE_BINS, LOG_LIMIT, POWER, TABLE

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_TAIL = 7.69711747013105


@inlined
def _scrambled(bits: Any) -> Any:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def start_stream(run: Any, key: Any, history: int) -> None:
    """A history's numbers depend on the seed and its own number alone, whichever thread runs it."""
    run.random = _scrambled(key + _GOLDEN * np.uint64(history))


@inlined
def uniform(run: Any) -> Any:
    """Strictly between zero and one."""
    run.random += _GOLDEN
    return (np.int64(_scrambled(run.random) >> np.uint64(12)) + 0.5) * 2.0**-52


def _ziggurat() -> Any:
    """The right edges of 256 strips of equal area under exp(-x), from the widest, which holds the tail."""
    edges = [_TAIL + 1, _TAIL]
    for _ in range(254):
        edges.append(-math.log(math.exp(-edges[-1]) + (_TAIL + 1) * math.exp(-_TAIL) / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()


@inlined
def exponential(run: Any) -> Any:
    """A standard exponential number by the ziggurat of Marsaglia and Tsang (2000), which seldom needs a log."""
    while True:
        run.random += _GOLDEN
        bits = _scrambled(run.random)
        strip = bits & np.uint64(255)
        x = (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52 * _EDGES[strip]
        inner = _EDGES[strip + np.uint64(1)]
        if x < inner:
            return x
        if strip == 0:
            return _TAIL - math.log(uniform(run))
        low = math.exp(-_EDGES[strip])
        if low + uniform(run) * (math.exp(-inner) - low) < math.exp(-x):
            return x


@inlined
def happens(run: Any, chance: float) -> Any:
    if chance == 0:
        return False
    if chance >= run.demand_bias:
        return uniform(run) < chance
    result = uniform(run) < run.demand_bias
    run.log_weight += math.log(chance / run.demand_bias if result else (1 - chance) / (1 - run.demand_bias))
    return result


@inlined
def _row_before(table: Any, links: Any, law: Any, column: int, value: float) -> Any:
    """Where the piece starts on which a column first reaches `value`, as an index into the table."""
    guide = law.hazard_guide if column else law.time_guide
    bin_ = (value - law.hazard_from) * law.hazard_bins if column else (value - law.time_from) * law.time_bins
    low, high = law.rows, law.rows_end - 1
    if 0 <= bin_ < GUIDE_BINS:
        low, high = law.rows + links[guide + int(bin_)], law.rows + links[guide + int(bin_) + 1] + 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if table[2 * middle + column] < value else (low, middle)
    return 2 * low


@inlined
def _across(table: Any, links: Any, law: Any, column: int, value: float) -> Any:
    """The other column's value where this one first reaches `value`."""
    row = _row_before(table, links, law, column, value)
    if column and law.jumps and table[row + 2] - table[row] < 2e-12:
        # Every draw that falls in a jump must give the very same time.
        return table[row + 2]
    share = (value - table[row + column]) / max(table[row + 2 + column] - table[row + column], 1e-300)
    return table[row + 1 - column] + min(max(share, 0.0), 1.0) * (table[row + 3 - column] - table[row + 1 - column])


@compiled
def cumulative_hazard(table: Any, links: Any, law: Any, age: float) -> Any:
    scaled = age / law.scale
    if law.kind == CONSTANT or age == 0:
        return scaled
    if law.kind == POWER:
        return scaled * scaled if law.shape == 2 else scaled**law.shape
    log_hazard = _across(table, links, law, 0, math.log(scaled))
    return 0.0 if log_hazard <= -LOG_LIMIT else math.inf if log_hazard >= LOG_LIMIT else math.exp(log_hazard)


@compiled
def hazard(table: Any, links: Any, law: Any, age: float) -> Any:
    """The slope of `cumulative_hazard`, at a positive age."""
    power = 1.0 if law.kind == CONSTANT else law.shape
    if law.kind == TABLE:
        row = _row_before(table, links, law, 0, math.log(age / law.scale))
        power = (table[row + 3] - table[row + 1]) / (table[row + 2] - table[row])
    return power * min(cumulative_hazard(table, links, law, age), 1e300) / age


@compiled
def age_at(table: Any, links: Any, law: Any, amount: float) -> Any:
    """The first age at which the cumulative hazard is reached."""
    if amount == 0:
        return 0.0
    if law.kind == CONSTANT:
        return law.scale * amount
    if law.kind == POWER:
        return law.scale * (math.sqrt(amount) if law.shape == 2 else amount**law.root)
    log_hazard = math.log(amount)
    if log_hazard > table[2 * (law.rows_end - 1) + 1]:
        return math.inf
    return law.scale * math.exp(_across(table, links, law, 1, log_hazard))


@inlined
def time_left(table: Any, links: Any, run: Any, law: Any, age: float) -> Any:
    """The time until the cumulative hazard has grown by a standard exponential amount. No survival can underflow."""
    amount = exponential(run)
    if law.kind == CONSTANT:
        return law.scale * amount
    if law.kind == POWER and law.shape == 2:
        # The commonest law of wear needs one square root, in a form that cannot cancel.
        if age == 0:
            return law.scale * math.sqrt(amount)
        scaled = age / law.scale
        return law.scale * amount / (math.sqrt(scaled * scaled + amount) + scaled)
    if age == 0:
        return age_at(table, links, law, amount)
    spent = cumulative_hazard(table, links, law, age)
    if spent == math.inf:
        return 0.0
    if law.kind == POWER and spent > 1e3:
        return age * math.expm1(math.log1p(amount / spent) * law.root)
    later = age_at(table, links, law, spent + amount)
    return later if later == math.inf else max(later - age, 0.0)


@compiled
def as_typed(time: float) -> Any:
    """A table has a jump to twelve digits. A time that close to a short decimal is that one, so that ties are exact."""
    if not 1e-280 < time < 1e280:
        return time
    unit = 10.0 ** float(8 - math.floor(math.log10(time * (1 + 1e-11))))
    short = math.floor(time * unit + 0.5) / unit
    return short if abs(short - time) < 4e-12 * time else time
