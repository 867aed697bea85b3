"""Compiled: random numbers, and lives drawn in cumulative hazard."""

import math
from typing import Any

import numpy as np

from standby_plugins.monte_carlo.layout import CONSTANT, GUIDE_BINS, LOG_LIMIT, POWER, compiled, inlined

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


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


@inlined
def happens(run: Any, chance: float) -> Any:
    return chance > 0 and uniform(run) < chance


@inlined
def _across(table: Any, links: Any, law: Any, column: int, guide: int, bin_: float, value: float) -> Any:
    """The other column's value where this one first reaches `value`, which must be within its range."""
    low, high = law.rows, law.rows_end - 1
    if 0 <= bin_ < GUIDE_BINS:
        low, high = law.rows + links[guide + int(bin_)], law.rows + links[guide + int(bin_) + 1] + 1
    while high - low > 1:
        middle = (low + high) >> 1
        if table[2 * middle + column] < value:
            low = middle
        else:
            high = middle
    share = (value - table[2 * low + column]) / max(table[2 * high + column] - table[2 * low + column], 1e-300)
    return table[2 * low + 1 - column] + min(max(share, 0.0), 1.0) * (
        table[2 * high + 1 - column] - table[2 * low + 1 - column]
    )


@compiled
def cumulative_hazard(table: Any, links: Any, law: Any, age: float) -> Any:
    scaled = age / law.scale
    if law.kind == CONSTANT or age == 0:
        return scaled
    if law.kind == POWER:
        return scaled * scaled if law.shape == 2 else scaled**law.shape
    log_time = min(max(math.log(scaled), table[2 * law.rows]), table[2 * (law.rows_end - 1)])
    log_hazard = _across(table, links, law, 0, law.time_guide, (log_time - law.time_from) * law.time_bins, log_time)
    return 0.0 if log_hazard <= -LOG_LIMIT else math.inf if log_hazard >= LOG_LIMIT else math.exp(log_hazard)


@compiled
def age_at(table: Any, links: Any, law: Any, hazard: float) -> Any:
    """The first age at which the cumulative hazard is reached."""
    if hazard == 0:
        return 0.0
    if law.kind == CONSTANT:
        return law.scale * hazard
    if law.kind == POWER:
        return law.scale * (math.sqrt(hazard) if law.shape == 2 else hazard**law.root)
    log_hazard = math.log(hazard)
    if log_hazard > table[2 * (law.rows_end - 1) + 1]:
        return math.inf
    bin_ = (log_hazard - law.hazard_from) * law.hazard_bins
    return law.scale * math.exp(_across(table, links, law, 1, law.hazard_guide, bin_, log_hazard))


@inlined
def time_left(table: Any, links: Any, run: Any, law: Any, age: float) -> Any:
    """The time until the cumulative hazard has grown by a standard exponential amount. No survival can underflow."""
    amount = -math.log(uniform(run))
    if law.kind == CONSTANT:
        return law.scale * amount
    if age == 0:
        return age_at(table, links, law, amount)
    spent = cumulative_hazard(table, links, law, age)
    if spent == math.inf:
        return 0.0
    if law.kind == POWER and spent > 1e3:
        return age * math.expm1(math.log1p(amount / spent) * law.root)
    later = age_at(table, links, law, spent + amount)
    return later if later == math.inf else max(later - age, 0.0)
