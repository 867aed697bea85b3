"""Other libraries' laws that fall in steps: estimates such as Kaplan and Meier's, and lives counted in cycles."""

from typing import Any

import numpy as np

from standby.base.arrays import Array
from standby.base.errors import ModelError, ModelWarning, warn
from standby.distributions.empirical import Discrete
from standby.distributions.foreign.methods import (
    NEGLIGIBLE,
    Function,
    kinds,
    note_cut,
    refuse_chance_at_zero,
    title,
    values,
)

_MOST_CYCLES = 1 << 20
# A table of cycles ends where the chances underflow, or at its longest where they are below the rounding of a mean.
_UNDERFLOW, _UNSEEN = 1e-300, 1e-24


def stepped_law(source: Any) -> Discrete | None:
    own, family = kinds(source), getattr(source, "dist", None)
    if "nonparametricunivariatefitter" in own or "nelsonaalen" in own:
        curve = np.exp(-source.cumulative_hazard_) if "nelsonaalen" in own else source.survival_function_
        return _estimate(source, curve.index, curve.iloc[:, 0])
    if "nonparametric" in own and hasattr(source, "R"):
        return _estimate(source, source.x, source.R)
    if type(source).__module__ == "reliability.Nonparametric":
        return _estimate(source, source.xvals, source.SF)
    if "discrete" in own and hasattr(source, "pmf"):
        return _scipy_cycles(source)
    if getattr(family, "discrete", False) is True:
        if early := float(values(source.ff, np.zeros(1))[0]):
            refuse_chance_at_zero(source, early)
        return _cycles(source, source.df, 1 + (source.gamma or 0), float(source.lfp_p))
    return None


def _estimate(source: Any, given_times: Any, given_left: Any) -> Discrete:
    times, left = np.array(given_times, dtype=float), np.array(given_left, dtype=float)
    known = np.isfinite(times) & ~np.isnan(left)
    distinct, rows = np.unique(times[known], return_inverse=True)
    law = _table(source, distinct, np.bincount(rows, -np.diff(left[known], prepend=1.0)).astype(float), left[known][-1])
    if (last := law.sf(np.inf)) > 0:
        warn(f"{title(source)} ends at the reliability {last:.3g}, so a part with it may never fail", ModelWarning)
    return law


def _scipy_cycles(source: Any) -> Discrete:
    if hasattr(family := getattr(source, "dist", source), "xk"):
        return _table(source, family.xk + (source.support()[0] - family.xk[0]), family.pk)
    first = float(source.support()[0])
    if np.isnan(first):
        note_cut(source, 1.0)
    return _cycles(source, source.pmf, first if np.isfinite(first) else 0.0)


def _cycles(source: Any, chance_of: Function, first: float, total: float = 1.0) -> Discrete:
    count = 64
    while True:
        times = first + np.arange(count, dtype=float)
        chances = np.nan_to_num(values(chance_of, times))
        if first <= 0 and (early := chances[times == 0].sum()) > NEGLIGIBLE:
            refuse_chance_at_zero(source, early)
        is_whole = abs(chances.sum() - total) < NEGLIGIBLE
        if is_whole and chances[-8:].max() < (_UNDERFLOW if count < _MOST_CYCLES else _UNSEEN):
            return _table(source, times, chances, 1 - total)
        if count >= _MOST_CYCLES:
            raise ModelError(
                f"{title(source)} counts cycles, and has too long a tail for a table of {_MOST_CYCLES:,} of them; "
                "use a continuous law"
            )
        count *= 4


def _table(source: Any, times: Array, chances: Array, never: float = 0.0) -> Discrete:
    if (early := chances[times == 0].sum()) > NEGLIGIBLE:
        refuse_chance_at_zero(source, early)
    note_cut(source, chances[times < 0].sum())
    kept = (times > 0) & (chances > 0)
    if not kept.any():
        return Discrete(times=(max(float(times[-1]), 1.0),), chances=(0.0,))
    return Discrete(times=times[kept].tolist(), chances=(chances[kept] / (chances[kept].sum() + never)).tolist())
