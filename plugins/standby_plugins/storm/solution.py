"""Storm's answers, with the errors that its methods allow."""

import math

import numpy as np

from standby import Estimate, Solution, Unsupported
from standby.extend import Array
from standby_plugins.storm.job import Job
from standby_plugins.storm.process import ask

# Storm sums a transient until this relative error, and stormpy has no setting for it.
_TRANSIENT = 1e-6
# Nothing is repaired, so the chain has no cycle and Storm's equations are solved with only rounding.
_ROUNDING = 1e-12
# The modular mode takes sums of products away from 1, which leaves an absolute error.
_MODULAR = 1e-12
_UNDERFLOW = 1e-290
# With more steps than this, the whole chain is likely to be too large, and curves come from modules.
_FEW_STEPS = 20

_Bounded = tuple[float, float]


class StormSolution(Solution):
    def __init__(self, job: Job, time_limit: float, modules: bool | None) -> None:
        self._job, self._time_limit = job, time_limit
        self._modules = job.splits and (job.steps > _FEW_STEPS if modules is None else modules)
        self._known: dict[str, _Bounded | None] = {}
        # Why the whole chain, or the modular mode, gave no first answer. It is not tried again.
        self._refusals: dict[bool, Unsupported] = {}
        self._proven: set[bool] = set()
        self.time_scale = 1 / job.fastest

    def unreliability(self, times: Array) -> Estimate:
        return _estimate([self._failed(time) for time in times.tolist()])

    def reliability(self, times: Array) -> Estimate:
        return _estimate([self._lasted(time) for time in times.tolist()])

    def may_never_fail(self) -> bool:
        return math.isinf(self.mean().value)

    def mean(self) -> Estimate:
        return Estimate(*self._value('T=? [F "failed"]', _ROUNDING, modules=False))

    def design_life(self, reliabilities: Array) -> Estimate:
        """A search with few steps, since each is a run of Storm."""
        return _estimate([self._crossing(level) for level in reliabilities.tolist()])

    def _failed(self, time: float) -> _Bounded:
        job = self._job
        if time == 0 and not job.may_start_failed:
            return 0.0, 0.0
        if self._is_over(time):
            return self._value('P=? [F "failed"]', _ROUNDING, self._modules)
        # Storm cannot be asked about time zero, so it is asked about a time by which next to nothing can happen.
        asked = max(time, (1e-100 if time else 1e-30) / job.fastest)
        value, error = self._value(f'P=? [F<={asked!r} "failed"]', _TRANSIENT, self._modules)
        return min(value, 1.0), error + (asked - time) * job.fastest

    def _lasted(self, time: float) -> _Bounded:
        failed, error = self._failed(time)
        if failed > 0.5 and time > 0 and not self._modules and not self.may_never_fail():
            if self._is_over(time):
                return 0.0, _UNDERFLOW
            if direct := self._bounded(f'P=? [F[{time!r},{time!r}] !"failed"]', _TRANSIENT, modules=False):
                return direct
        return max(1 - failed, 0.0), error + 2e-16 * (failed > 0)

    def _is_over(self, time: float) -> bool:
        """Whether even the longest and slowest history has ended by then, but for a chance below any float."""
        from scipy.special import gammaincc

        return bool(gammaincc(max(self._job.steps, 1), time * self._job.slowest) < _UNDERFLOW)

    def _crossing(self, level: float) -> _Bounded:
        from scipy.optimize import brentq

        def past(time: float, lean: float = 0.0) -> float:
            value, error = self._lasted(time) if level < 0.5 else self._failed(time)
            return (level - value if level < 0.5 else value - (1 - level)) + lean * error

        if past(0.0) >= 0:
            found = 0.0
        elif past(math.inf, 1) < 0:
            return math.inf, 0.0
        elif past(math.inf, -1) <= 0:
            raise Unsupported(f"the reliability ends too close to {level:g} to tell when it gets there")
        else:
            low, high = 0.0, self.time_scale * (1 - level)
            while past(high) < 0:
                low, high = high, 4 * high
            found = float(brentq(past, low, high, xtol=1e-300, rtol=1e-10))
        if not found and past(0.0, -1) >= 0:
            return 0.0, 0.0
        error = _TRANSIENT * (found or self.time_scale)
        while (error < found and past(found - error, 1) > 0) or past(found + error, -1) < 0:
            error *= 2
            if math.isinf(error):
                break
        return found, error

    def _value(self, formula: str, precision: float, modules: bool) -> _Bounded:
        bounded = self._bounded(formula, precision, modules)
        assert bounded is not None
        return bounded

    def _bounded(self, formula: str, precision: float, modules: bool) -> _Bounded | None:
        """A formula's value and error, or None if Storm has it only for a plain Markov chain and this is not one."""
        if formula not in self._known:
            bounds = self._ask(formula, modules)
            self._known[formula] = bounds and _merged(*bounds, precision, _MODULAR if modules else 0.0)
        return self._known[formula]

    def _ask(self, formula: str, modules: bool) -> _Bounded | None:
        if modules in self._refusals:
            raise self._refusals[modules]
        job = self._job
        build = {"text": job.text, "every_order": job.order_matters, "prunes": job.prunes}
        try:
            bounds: _Bounded | None = ask({**build, "modules": modules, "formula": formula}, self._time_limit)
        except Unsupported as refusal:
            if modules not in self._proven:
                self._refusals[modules] = refusal
            raise
        self._proven.add(modules)
        return bounds


def _merged(least: float, most: float, precision: float, floor: float) -> _Bounded:
    """The model's own order of simultaneous failures is among those that Storm has tried."""
    if math.isinf(least):
        return least, 0.0
    error = precision * abs(least) + floor + _UNDERFLOW
    if not abs(most - least) <= 2 * error:
        cause = "Storm leaves the order of simultaneous failures open"
        raise Unsupported(f"{cause}, and so gives only a range, from {least:.6g} to {most:.6g}")
    return max((least + most) / 2, 0.0), error + abs(most - least) / 2


def _estimate(figures: list[_Bounded]) -> Estimate:
    return Estimate(*np.array(figures, dtype=float).reshape(-1, 2).T)
