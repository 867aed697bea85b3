"""The refined method: the cheapest pair of grids that agree, and a surer pair whenever an answer needs one."""

from collections.abc import Callable

import numpy as np

from standby import Estimate, Solution
from standby.extend import Array, StateNames
from standby_plugins.rectangle.answers import Answers
from standby_plugins.rectangle.plan import Plan
from standby_plugins.rectangle.survey import Survey

_CAUSES = StateNames.group_causes
# A relative error that no grid improves on by much.
_BEST = 3e-12
_MOST_REMEMBERED = 64

Question = Callable[[Answers], tuple[Array, Array]]


class Refined(Solution):
    def __init__(self, plan: Plan, rtol: float, is_group: bool) -> None:
        survey = Survey(plan)
        self.time_scale, self._plan, self._is_group = survey.scale, plan, is_group
        self._attempts = survey.attempts(rtol)
        self._asked: list[Question] = []
        self._answers = self._next_answers()
        while not (self._answers.whole or self._answers.is_sound(rtol)):
            self._answers = self._next_answers()

    def _next_answers(self) -> Answers:
        return Answers(self._plan, self._attempts.pop(0)())

    def _ask(self, question: Question) -> tuple[Array, Array]:
        self._asked = [*self._asked[1 - _MOST_REMEMBERED :], question]
        return question(self._answers)

    def reliability(self, times: Array) -> Estimate:
        return Estimate(*self._ask(lambda answers: answers.chances(times, of_lasting=True)))

    def unreliability(self, times: Array) -> Estimate:
        return Estimate(*self._ask(lambda answers: answers.chances(times, of_lasting=False)))

    def density(self, times: Array) -> Estimate:
        return Estimate(*self._ask(lambda answers: answers.density(times)))

    def cause_densities(self, times: Array) -> Estimate:
        if not self._is_group:
            return super().cause_densities(times)

        def by_cause(answers: Answers) -> tuple[Array, Array]:
            found, zeros = answers.cause_densities(times), np.zeros_like(times)
            values, errors = zip(*(found.get(cause, (zeros, zeros)) for cause in _CAUSES), strict=True)
            return np.array(values), np.array(errors)

        values, errors = self._ask(by_cause)
        return Estimate(dict(zip(_CAUSES, values, strict=True)), dict(zip(_CAUSES, errors, strict=True)))

    def mean(self) -> Estimate:
        if (found := self._answers.mean()) is None:
            return super().mean()
        self._asked.append(lambda answers: tuple(np.array([answers.mean() or (1.0, 0.0)]).T))
        return Estimate(*found)

    def may_never_fail(self) -> bool:
        return self._answers.levels_off()

    def refine(self, factor: float) -> bool:
        """Go on to surer grids until the worst of the recent answers has gained that much."""
        asked, self._asked = self._asked, []
        before = self._worst(asked)
        if before <= _BEST or not self._attempts:
            return False
        self._answers = self._next_answers()
        while not (self._answers.whole or self._worst(asked) <= max(before / factor, _BEST)):
            self._answers = self._next_answers()
        return True

    def _worst(self, asked: list[Question]) -> float:
        worst = 0.0
        for values, errors in (question(self._answers) for question in asked):
            with np.errstate(all="ignore"):
                worst = max(worst, float(np.minimum(errors / (values + 1e-284), 1.0).max(initial=0.0)))
        return worst
