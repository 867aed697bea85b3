"""On random models with mixed laws, any two solvers are within their stated errors of each other.

The solvers share no method, so each is an independent answer for the rest. STANDBY_RANDOM_MODELS sets the count,
and `pytest -s` prints how many models each solver was checked on.
"""

import os
import random
import warnings
from collections import Counter

import standby as sb
from random_models import ModelMaker

LAWS = [("exponential", "erlang"), *[("exponential", "erlang", "weibull", "lognormal")] * 3]


def random_group(seed):
    chance = random.Random(seed)
    maker = ModelMaker(chance, laws=chance.choice(LAWS))
    switch = sb.Switch(chance.choice([0, 0.1]))

    def unit(name, **options):
        return sb.Component(name, maker.law(1000), aging=maker.aging, **options)

    kind = seed % 4
    if kind == 0:
        spares = [unit(f"s{i}", dormancy=chance.choice([0, 0.3, 1]), fail_to_start=0.1) for i in range(2)]
        return sb.Standby(unit("a"), spares[: chance.randint(1, 2)], switch)
    if kind == 1:
        return sb.SparePool(sb.KOutOfN(chance.randint(1, 3), unit("u").copies(3)), [unit("s")], switch)
    if kind == 2:
        return sb.SparePool(maker.static([unit(f"u{i}") for i in range(3)]), [unit("s")], switch)
    mend = sb.Repair(maker.law(200), "minimal", "calendar")
    return sb.Standby(unit("a", repair=mend), [unit("b", standby_life=maker.law(4000))], sb.Switch(0.1, 0.05))


def test_stated_errors_cover_the_distance_between_solvers():
    metrics = [sb.MTTF(), sb.Unreliability([20, 800]), sb.Reliability(3000), sb.FailureModes()]
    checked, by_deterministic, count = Counter(), Counter(), int(os.environ.get("STANDBY_RANDOM_MODELS", 12))
    for seed in range(count):
        with warnings.catch_warnings(action="ignore", category=sb.AccuracyWarning), sb.switch_off("pearson"):
            comparison = sb.compare(random_group(seed), metrics, samples=50_000, seed=seed)
            if comparison.disagreements and all("monte-carlo" in each for each in comparison.disagreements):
                # Hundreds of comparisons can raise a false alarm. A real fault shows again in a larger, fresh sample.
                comparison = sb.compare(random_group(seed), metrics, samples=10**6, seed=count + seed)
        assert comparison.agree is not False, (seed, comparison)
        assert not any(result.failure for result in comparison.results.values()), (seed, comparison)
        answered = [name for name, result in comparison.results.items() if result.answered]
        checked.update(answered if comparison.agree else [])
        by_deterministic.update(answered if len(answered) > 2 else [])
    print(f"\n{count} models. Checked: {dict(checked)}. Against a deterministic solver: {dict(by_deterministic)}.")
    assert checked["monte-carlo"] > 0.7 * count
