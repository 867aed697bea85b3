"""Lifetimes, against the paper, closed forms and other solvers."""

import math
from fractions import Fraction

import attrs
import mpmath
import numpy as np
import pytest
from scipy import special

import standby as sb

UNIT = sb.Exponential(rate=1)
WEAR = sb.Weibull(scale=1000, shape=2)
NEVER = sb.Exponential(rate=0)


def assert_signature_gives(system, metric, want, slack=1e-14, **options):
    found = sb.solve(system, metric, solver="signature", **options)
    want = np.array(want, dtype=float)
    assert np.all(np.abs(found.value - want) <= found.error + slack * want)
    assert np.all(found.error <= options.get("rtol", 1e-8) * want)


def assert_same_as_markov(system, metrics):
    ours, theirs = (sb.solve(system, metrics, solver=solver) for solver in ("signature", "markov"))
    for one, other in zip(ours, theirs, strict=True):
        expected = {figure[:2]: figure for figure in other.figures()}
        assert {figure[:2] for figure in one.figures()} == set(expected)
        for figure in one.figures():
            want = expected[figure[:2]]
            assert abs(figure.value - want.value) <= figure.error + want.error, one.title(figure)


def cold_pair(first, second=None, **switch):
    return sb.Standby(sb.Component("main", first), [sb.Component("spare", second or first)], sb.Switch(**switch))


def with_spare(structure, law, **options):
    return sb.SparePool(structure, [sb.Component("spare", law)], **options)


def unlike_bridge():
    a, b, c, d, e = (sb.Component(f"x{number}", sb.Exponential(rate=number)) for number in range(1, 6))
    return sb.PathSets([[a, d], [b, e], [a, c, e], [b, c, d]])


@pytest.mark.parametrize(
    ("cuts", "signature", "alone", "spared"),
    [
        ("1 23", "1/3 2/3 0", 0.6667, 1.2222),
        ("2 3 14", "1/2 1/2 0 0", 0.4167, 0.7917),
        ("123 234 345", "0 0 3/10 1/2 2/10", 1.3333, 2.0944),
        ("1 23 24", "1/4 7/12 1/6 0", 0.5833, 1.0625),
        ("12 23 34", "0 1/2 1/2 0", 0.8333, 1.3611),
        ("12 13 14", "0 1/2 1/4 1/4", 1.0833, 1.9167),
        ("12 23 34 45", "0 4/10 5/10 1/10 0", 0.7000, 1.1417),
    ],
)
def test_franko_table_1(cuts, signature, alone, spared):
    structure = sb.CutSets([[sb.Component(name, UNIT) for name in cut] for cut in cuts.split()])
    assert sb.solve(structure, sb.Signature()).value == tuple(map(Fraction, signature.split()))
    for system, printed in ((structure, alone), (with_spare(structure, UNIT), spared)):
        assert round(sb.solve(system, sb.MTTF(), solver="signature").value, 4) == printed


def test_franko_example_3_places():
    # The paper's chances of each place at the third, fourth and fifth failure, weighted by the signature.
    given = np.array([[1, 2, 3, 2, 1], [1, 2, 4, 2, 1], [0, 0, 1, 0, 0]]) / [[9], [10], [1]]
    found = sb.solve(with_spare(sb.Consecutive(3, sb.Component("x", WEAR).copies(5)), UNIT), sb.SparePlaces())
    assert [found.value[f"x{number}"] for number in range(1, 6)] == pytest.approx([0.3, 0.5, 0.2] @ given, rel=1e-11)


def test_places_allow_for_unlike_parts_and_a_failing_switch():
    parts = [sb.Component("a", sb.Exponential(rate=2)), sb.Component("b", sb.Exponential(rate=1e-20))]
    spare = sb.Component("spare", WEAR, fail_to_start=0.5)
    pool = sb.SparePool(sb.Series(parts), [spare], sb.Switch(fail_on_demand=0.1, life=UNIT))
    assert sb.solve(pool, sb.SparePlaces()).value == pytest.approx({"a": 0.3, "b": 0.15e-20}, rel=1e-11, abs=0)
    vote = with_spare(sb.KOutOfN(2, sb.Component("x", WEAR).copies(4)), WEAR)
    assert list(sb.solve(vote, sb.SparePlaces()).value.values()) == pytest.approx([0.25] * 4)
    with pytest.raises(sb.Unsupported, match="there is no spare"):
        sb.solve(vote.structure, sb.SparePlaces(), solver="signature")


TIMES = [0, 1e-9, 0.3, 20]
EVERYTHING = [
    *(metric(TIMES) for metric in (sb.Reliability, sb.Unreliability, sb.Density, sb.HazardRate)),
    *(sb.MTTF(), sb.StandardDeviation(), sb.MeanResidualLife(2), sb.DesignLife([0.9999, 0.5]), sb.FailureModes()),
]


@pytest.mark.parametrize(
    "system",
    [
        with_spare(unlike_bridge(), UNIT),
        with_spare(sb.KOutOfN(3, sb.Component("x", UNIT).copies(6)), sb.Exponential(rate=3), activation=3),
        with_spare(sb.Consecutive(3, sb.Component("x", UNIT).copies(9)), UNIT),
        with_spare(sb.Series(sb.Component("x", UNIT).copies(3)), UNIT, activation="immediate"),
        sb.SparePool(unlike_bridge(), [sb.Component("s", UNIT, fail_to_start=0.2)], sb.Switch(0.1, life=[UNIT, NEVER])),
        sb.SparePool(unlike_bridge(), []),
        cold_pair(UNIT, sb.Gamma(shape=3, scale=0.5), life=UNIT),
        cold_pair(UNIT, fail_on_demand=1),
        sb.Series([cold_pair(UNIT, fail_on_demand=0.1), sb.Component("other", UNIT)]),
    ],
)
def test_every_metric_agrees_with_markov(system):
    assert_same_as_markov(system, EVERYTHING)


def test_a_whole_structure_names_the_component_that_brought_it_down():
    solution = sb.get_solver("signature").solve(unlike_bridge())
    want = sb.solve(unlike_bridge(), sb.FailureModes()).value
    assert solution.failure_modes().value == pytest.approx(want, rel=1e-9)
    assert sb.Solution.failure_modes(solution).value == pytest.approx(want, rel=1e-9)


def test_a_bare_component():
    part = sb.Component("bare", WEAR)
    assert_signature_gives(part, sb.MTTF(), 500 * math.sqrt(math.pi))
    assert_signature_gives(part, sb.Unreliability([0, 1e-12, 1000]), [0, 1e-30, 1 - 1 / math.e])
    assert_signature_gives(part, sb.HazardRate([0, 5000]), [0, 0.01])


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
@pytest.mark.parametrize(("first", "second"), [(0.1, 0.3), (0.5, 0.5), (4, 0.2), (400, 900)])
def test_gamma_lives_add_their_shapes(first, second, unit):
    pair = cold_pair(sb.Gamma(shape=first, scale=unit), sb.Gamma(shape=second, scale=unit))
    shape, chances = first + second, np.array([1e-30, 1e-6, 0.5])
    early, late = special.gammaincinv(shape, chances), special.gammainccinv(shape, chances)
    assert_signature_gives(pair, sb.Unreliability(early * unit), chances, slack=1e-12)
    assert_signature_gives(pair, sb.Reliability(late * unit), chances, slack=1e-12)
    density = [mpmath.mpf(x) ** (shape - 1) * mpmath.exp(-x) / mpmath.gamma(shape) / unit for x in [*early, *late]]
    assert_signature_gives(pair, sb.Density(np.r_[early, late] * unit), density, slack=1e-12)
    assert_signature_gives(pair, sb.MTTF(), shape * unit)


@pytest.mark.parametrize(("shape", "want"), [(0.2, math.inf), (0.5, 1), (2, 0)])
def test_density_at_zero(shape, want):
    found = sb.solve(cold_pair(sb.Gamma(shape=shape, scale=1)), sb.Density(0), solver="signature")
    assert found.value == pytest.approx(want)


class Lomax(sb.Distribution):
    def __init__(self, power):
        self.power = power

    def logsf(self, t):
        return -self.power * np.log1p(t)


class Guaranteed(sb.Distribution):
    """An exponential life that starts at time 1."""

    def logsf(self, t):
        return -np.maximum(t - 1, 0.0)


class Uniform(sb.Distribution):
    def logsf(self, t):
        return np.log1p(-np.minimum(t / 10, 1))


class Fixed(sb.Distribution):
    def logsf(self, t):
        return np.where(t < 5, 0.0, -np.inf)


class DeadOnArrival(sb.Distribution):
    def logsf(self, t):
        return np.where(t > 0, -0.01 - t, 0.0)


SPIKED = sb.Mixture(laws=[WEAR, sb.Normal(mean=300, sd=0.01)], weights=[0.999, 0.001])


@pytest.mark.parametrize(
    ("first", "second", "mean"),
    [
        (sb.LogNormal(median=800, sigma=4), None, 1600 * math.exp(8)),
        (sb.Weibull(scale=1, shape=0.2), sb.Weibull(scale=1, shape=60), 120 + math.gamma(1 + 1 / 60)),
        (sb.Exponential(rate=1e-12), sb.Exponential(rate=1e6), 1e12 + 1e-6),
        (sb.Exponential(rate=1e6), sb.Exponential(rate=1e-12), 1e12 + 1e-6),
        (sb.Normal(mean=1000, sd=0.1), None, 2000),
        (SPIKED, None, 999 * math.sqrt(math.pi) + 0.6),
        (WEAR.after(2000), UNIT, 500 * math.sqrt(math.pi) * special.erfcx(2) + 1),
        (Lomax(2.5), None, 4 / 3),
        (Uniform(), UNIT, 6),
        (Guaranteed(), UNIT, 3),
    ],
)
def test_the_means_of_a_cold_pair_add(first, second, mean):
    assert_signature_gives(cold_pair(first, second), sb.MTTF(), mean)


def test_heavy_tails():
    law = sb.LogNormal(median=800, sigma=2)
    assert sb.solve(cold_pair(law), sb.Reliability(1000), solver="signature").value == pytest.approx(0.758, abs=5e-4)
    t = np.array([1, 1e6, 1e40])
    assert_signature_gives(cold_pair(Lomax(1)), sb.Reliability(t), 2 / (2 + t) + 2 * np.log1p(t) / (2 + t) ** 2)


def test_narrow_lives_far_into_both_tails():
    pair, depths = cold_pair(sb.Normal(mean=1000, sd=1), sb.Normal(mean=10, sd=0.1)), np.array([0, 5, 30])
    assert_signature_gives(pair, sb.Reliability(1010 + depths * 1.01**0.5), special.ndtr(-depths), slack=1e-11)
    assert_signature_gives(pair, sb.Unreliability(1010 - depths * 1.01**0.5), special.ndtr(-depths), slack=1e-11)


def test_a_tiny_chance_that_two_places_fail():
    # With a spare that never fails, two in series end at the second failure.
    pool = with_spare(sb.Series([sb.Component("a", WEAR), sb.Component("b", UNIT)]), NEVER)
    assert_signature_gives(pool, sb.Unreliability(1e-12), 1e-30 * -math.expm1(-1e-12))


def test_lives_that_may_never_end():
    assert sb.solve(cold_pair(WEAR, NEVER), sb.MTTF(), solver="signature").value == math.inf
    assert sb.solve(cold_pair(NEVER, WEAR), sb.MTTF(), solver="signature").value == math.inf
    assert_signature_gives(with_spare(sb.Series(sb.Component("x", UNIT).copies(2)), NEVER), sb.MTTF(), 1.5)
    sound_or_not = sb.Mixture(laws=[WEAR, NEVER], weights=[0.5, 0.5])
    modes = sb.solve(cold_pair(WEAR, sound_or_not, fail_on_demand=0.2), sb.FailureModes(), solver="signature")
    assert (modes.value["switch"], modes.value["exhausted"]) == pytest.approx((1 / 3, 2 / 3), rel=1e-9)
    assert_same_as_markov(cold_pair(UNIT, NEVER, fail_on_demand=0.1), [sb.FailureModes(), sb.Reliability(50)])


def test_a_wide_vote():
    law = sb.Weibull(scale=1230, shape=2.43)
    assert_signature_gives(
        with_spare(sb.KOutOfN(54, sb.Component("x", law).copies(74)), law), sb.MTTF(), 794.05400667, 1e-9
    )
    wide = with_spare(sb.KOutOfN(700, sb.Component("x", UNIT).copies(1000)), UNIT)
    assert_signature_gives(wide, sb.MTTF(), math.fsum(1 / count for count in [700, *range(700, 1001)]))


def test_a_large_structure_of_unlike_parts():
    rng = np.random.default_rng(3)
    # Laws that differ only in how they are written keep the parts from being counted together.
    unlike = [sb.Component(f"x{n}", sb.Mixture(laws=[UNIT, UNIT], weights=[n / 32, 1 - n / 32])) for n in range(14)]
    paths = [rng.permutation(14)[:4] for _ in range(16)]
    like = [attrs.evolve(part, life=UNIT) for part in unlike]
    pools = [with_spare(sb.PathSets([[parts[n] for n in path] for path in paths]), UNIT) for parts in (unlike, like)]
    times = np.linspace(0.1, 3, 60)
    for metric in (sb.Reliability(times), sb.Density(times), sb.Unreliability(times / 1000)):
        assert_signature_gives(pools[0], metric, sb.solve(pools[1], metric, solver="signature").value, slack=1e-11)


def test_auto_prefers_it_where_the_states_would_be_too_many():
    parts = [sb.Component(f"x{rate}", sb.Exponential(rate=rate)) for rate in range(1, 10)]
    pool = with_spare(sb.Consecutive(2, parts), UNIT)
    assert sb.solve(pool, sb.MTTF()).solver == "signature"
    assert_same_as_markov(pool, [sb.MTTF()])


def test_a_solved_system_can_be_a_law():
    two_stages = sb.lifetime(cold_pair(UNIT), solver="signature")
    assert_signature_gives(cold_pair(two_stages, UNIT), sb.Reliability(2), 5 * math.exp(-2), slack=1e-10)


def test_too_much_mass_near_zero_warns_and_stays_covered():
    pair = cold_pair(sb.Gamma(shape=0.02, scale=1), UNIT)
    with pytest.warns(sb.AccuracyWarning):
        found = sb.solve(pair, sb.Reliability(1), solver="signature")
    assert abs(found.value - special.gammaincc(1.02, 1)) <= found.error < 1e-4


def test_a_tighter_tolerance_is_met():
    assert_signature_gives(cold_pair(WEAR), sb.MTTF(), 1000 * math.sqrt(math.pi), rtol=1e-11)


@pytest.mark.parametrize("law", [Fixed(), DeadOnArrival()])
def test_a_law_with_a_jump_is_refused(law):
    with pytest.raises(sb.Unsupported, match="has a jump"):
        sb.solve(cold_pair(law, UNIT), sb.Reliability(6), solver="signature")


@attrs.frozen(eq=False, repr=False)
class Unheard(sb.System):
    part: sb.System


A, B, C = sb.Component("x", WEAR).copies(3)


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (sb.Standby(A, [B, C]), "one spare at most"),
        (sb.Standby(sb.Series([A, B]), [C]), "is a block"),
        (sb.Standby(attrs.evolve(A, repair=sb.Repair(UNIT)), [B]), "no repair"),
        (sb.Standby(A, [attrs.evolve(B, repair=sb.Repair(UNIT))]), "no repair"),
        (sb.Series([sb.Standby(A, [B]), C]), "must be static"),
        (Unheard(A), "must be static"),
    ],
)
def test_refusals(system, reason):
    assert reason in sb.get_solver("signature").check(system)
