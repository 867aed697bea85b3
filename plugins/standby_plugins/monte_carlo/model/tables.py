"""Any law as data for the kernel: a closed form, or a table of log cumulative hazard against log time.

A table is read both ways along the same straight pieces, so a draw given an age is consistent with that age.
"""

import math
from typing import Any

import numpy as np

from standby import AccuracyWarning, Distribution, Exponential, Gamma, LogNormal, Rayleigh, Unsupported, Weibull
from standby.extend import Array, caught_warnings, warn
from standby_plugins.monte_carlo.model import layout as k

_TOLERANCE = 1e-7
_MOST_ROWS = 300_000


class LawBook:
    """The laws of one model. Their guides go into `links`, which the structure shares."""

    def __init__(self, links: list[int]) -> None:
        self._links = links
        self._laws: list[dict[str, float]] = []
        self._numbers: dict[tuple[int, float], int] = {}
        # A law that was let go could pass its id on to another.
        self._held: list[Distribution] = []
        self._tables: dict[Any, dict[str, float]] = {}
        self._rows = [np.zeros((1, 2))]

    def number(self, law: Distribution, slowed: float = 1.0) -> int:
        if (id(law), slowed) not in self._numbers:
            self._held.append(law)
            fields = self._fields(law)
            self._numbers[id(law), slowed] = len(self._laws)
            self._laws.append({**fields, "scale": fields["scale"] / slowed, "jumps": law.has_jumps})
        return self._numbers[id(law), slowed]

    def arrays(self) -> tuple[Any, Array]:
        laws = np.zeros(len(self._laws), k.LAW)
        for law, fields in zip(laws, self._laws, strict=True):
            for name, value in fields.items():
                law[name] = value
        return laws, np.concatenate(self._rows).ravel()

    def _fields(self, law: Distribution) -> dict[str, float]:
        if getattr(law, "location", 0):
            return {**self._table(id(law), law), "scale": 1.0}
        # A subclass may have changed the law, so only the classes themselves get closed forms.
        if type(law) is Exponential:
            return {"kind": k.CONSTANT, "scale": 1 / law.rate if law.rate else math.inf}
        if type(law) is Weibull:
            kind = k.CONSTANT if law.shape == 1 else k.POWER
            return {"kind": kind, "scale": law.scale, "shape": law.shape, "root": 1 / law.shape}
        if type(law) is Rayleigh:
            return {"kind": k.POWER, "scale": law.scale * math.sqrt(2), "shape": 2, "root": 0.5}
        if type(law) is Gamma:
            return {**self._table((Gamma, law.shape), Gamma(shape=law.shape, scale=1)), "scale": law.scale}
        if type(law) is LogNormal:
            return {**self._table((LogNormal, law.sigma), LogNormal(median=1, sigma=law.sigma)), "scale": law.scale}
        return {**self._table(id(law), law), "scale": 1.0}

    def _table(self, key: Any, law: Distribution) -> dict[str, float]:
        if key not in self._tables:
            rows = tabulate(law)
            first = sum(map(len, self._rows))
            fields: dict[str, float] = {"kind": k.TABLE, "rows": first, "rows_end": first + len(rows)}
            # Guides narrow the search, over the range where nearly all draws fall.
            start, end = np.minimum(np.searchsorted(rows[:, 1], [-10.0, 5.0]), len(rows) - 1)
            for name, column in zip(("time", "hazard"), rows.T, strict=True):
                edges = np.linspace(column[start], max(column[end], column[start] + 1e-9), k.GUIDE_BINS + 1)
                fields |= {f"{name}_guide": len(self._links), f"{name}_from": edges[0]}
                fields[f"{name}_bins"] = k.GUIDE_BINS / (edges[-1] - edges[0])
                self._links += np.clip(np.searchsorted(column, edges) - 1, 0, len(rows) - 2).tolist()
            self._rows.append(rows)
            self._tables[key] = fields
        return self._tables[key]


def tabulate(law: Distribution) -> Array:
    """Rows from the start of the floats to their end, split until straight lines between them are true."""
    times = np.linspace(-690.0, 690.0, 461)
    rows = [np.c_[times, _log_hazard(law, times)]]
    left, right, count = rows[0][:-1], rows[0][1:], len(times)
    while len(left) and count < _MOST_ROWS:
        # Off centre, so that a symmetric step cannot pass for a straight line.
        middle = 0.55 * left + 0.45 * right
        guess, middle[:, 1] = middle[:, 1].copy(), _log_hazard(law, middle[:, 0])
        # The far tails hardly matter to a draw, and a user's law may be noise there.
        is_tail = (right[:, 1] < -20) | (left[:, 1] > 2.7)
        allowed = np.minimum(_TOLERANCE * np.exp(np.maximum(-7 - right[:, 1], 0.0) / 2), 1e-3)
        narrowest = np.where(is_tail, np.where(right[:, 1] < 0, 2e-3, 1e-4), 1e-12)
        split = (np.abs(middle[:, 1] - guess) > allowed) & (right[:, 0] - left[:, 0] > narrowest)
        rows.append(middle[split])
        left, right = np.r_[left[split], middle[split]], np.r_[middle[split], right[split]]
        count += int(split.sum())
    if len(left) and np.ptp(np.exp(-np.exp([left[:, 1], right[:, 1]])), axis=0).max() > 1e-3:
        warn(f"the law {law!r} is too rough for its table, which may bias the simulation")
    table = np.concatenate(rows)
    table = table[np.argsort(table[:, 0])]
    table[:, 1] = np.maximum.accumulate(table[:, 1])
    return table


def _log_hazard(law: Distribution, log_times: Array) -> Array:
    with caught_warnings(AccuracyWarning), np.errstate(all="ignore"):
        logs = np.log(np.maximum(-np.asarray(law.logsf(np.exp(log_times)), dtype=float), 0.0))
    # A formula may overflow to NaN at times that no model reaches.
    if (np.isnan(logs) & (np.abs(log_times) < 70)).any():
        raise Unsupported(f"the law {law!r} is NaN at the time {np.exp(log_times[np.isnan(logs)][0]):.3g}")
    return np.asarray(
        np.clip(np.where(np.isnan(logs), np.copysign(np.inf, log_times), logs), -k.LOG_LIMIT, k.LOG_LIMIT)
    )
