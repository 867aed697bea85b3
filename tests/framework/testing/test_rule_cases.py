"""A solver that claims a rule and ignores it fails the kit."""

import attrs
import pytest

import standby as sb
from standby.systems.rewriting import edited, evolved
from standby.systems.system import walk
from standby.testing import ConformanceError, check_solver, solver_checks

RULES = frozenset({"priority", "trigger", "sequence", "mutual_exclusion", "with_rules", "failed_at_start"})


def without(kind):
    return lambda block: evolved(block, rules=[rule for rule in block.rules if not isinstance(rule, kind)])


def forgetful(kind, forget, claims=RULES):
    """`markov`, on a model in which `forget` has changed each part of that kind."""

    @attrs.frozen(kw_only=True)
    class Forgetful(sb.Solver):
        name = "forgetful"
        takes = claims

        def seen(self, system):
            return edited(system, {part: forget for part in walk(system) if isinstance(part, kind)})

        def check(self, system):
            return sb.get_solver("markov").check(self.seen(system))

        def solve(self, system):
            return sb.get_solver("markov").solve(self.seen(system))

    return Forgetful()


@pytest.mark.parametrize(
    ("kind", "forget", "case"),
    [
        (sb.PriorityAnd, lambda block: sb.Parallel(block.parts), "a priority AND"),
        (sb.PriorityOr, lambda block: sb.Series(block.parts[:1]), "a priority OR"),
        (sb.PriorityAnd, lambda block: evolved(block, exclusive=False), "an exclusive priority AND"),
        (sb.PriorityAnd, lambda block: evolved(block, exclusive=True), "a priority AND with ties"),
        (sb.PriorityOr, lambda block: evolved(block, exclusive=False), "an exclusive priority OR"),
        (sb.WithRules, without(sb.Trigger), "a trigger that fails a pair"),
        (sb.Trigger, lambda rule: evolved(rule, probability=1), "a trigger with a probability"),
        (sb.Trigger, lambda rule: evolved(rule, dependents=rule.dependents[::-1]), "dependents that fail in order"),
        (sb.WithRules, without(sb.Sequence), "a sequence"),
        (sb.WithRules, without(sb.MutualExclusion), "a mutual exclusion"),
        (sb.WithRules, lambda block: evolved(block, beside=()), "a group beside that takes the spare"),
        (sb.WithRules, lambda block: evolved(block, stays_on=False), "a replaced block that stays on"),
        (sb.Component, lambda unit: evolved(unit, failed_at_start=0), "a component failed at the start"),
        (sb.Component, lambda unit: evolved(unit, failed_at_start=0), "a pair that may be failed at the start"),
    ],
)
def test_a_solver_that_ignores_what_it_claims_fails(kind, forget, case):
    def run(solver):
        return next(check for check in solver_checks(solver) if check.name == case)()

    assert run(forgetful(kind, lambda part: part)).startswith("right on")
    with pytest.raises(ConformanceError, match="and the truth is"):
        run(forgetful(kind, forget))


def test_only_the_rules_that_it_claims_are_put_to_a_solver():
    def names(*claims):
        return {check.name for check in solver_checks(forgetful((), None, frozenset(claims)))}

    assert all("priority" in name for name in names("priority") - names())
    assert "a priority OR" in names("priority") - names()


def test_a_claim_that_no_case_tries_fails():
    with pytest.raises(ConformanceError, match="it has 'trigger' in `takes`, but takes no case"):
        check_solver(forgetful((), None, frozenset({"trigger"})))
