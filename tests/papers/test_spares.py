"""The figures of Liu, Niaki, van Gemund and Franko."""

import pytest

import standby as sb
from checking import assert_right, solver_for
from paper_models import FRANKO, VAN_GEMUND, franko, liu, niaki, van_gemund

SOLVERS = ["laplace", "markov", "monte-carlo"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("k", "n", "spares", "time", "printed", "exact"),
    [
        (3, 3, 3, 50, 90.0498, 90.04975124378115),
        (1, 3, 3, 100, 384.3006, 384.3012833560765),
        (3, 5, 3, 100, 93.0447, 93.04245022827837),
        (5, 7, 3, 100, 42.9651, 42.961453851436275),
        (3, 7, 5, 100, 176.9133, 176.91296528220224),
    ],
)
def test_liu_residual_lives(k, n, spares, time, printed, exact, solver):
    estimate = sb.solve(liu(k, n, spares), sb.MeanResidualLife(time), solver_for(solver))
    assert_right(estimate, exact, truth_rtol=1e-12)
    # The printed values carry the error of the paper's step.
    assert_right(estimate, printed, truth_rtol=9e-5)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("activation", "working"),
    [("immediate", [5, 5, 5]), (4, [4, 4, 4]), ([5, 4, 3], [5, 4, 3]), ("late", [3, 3, 3])],
)
def test_liu_activation_policies(activation, working, solver):
    mean = sum(100 / count for count in [5, 4, 3, *working])
    assert_right(sb.solve(liu(3, 5, 3, activation), sb.MTTF(), solver_for(solver)), mean)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("n", "mean", "year"),
    # Table 1 prints 1666.67, 3007.3, 4305.1 and 6319.9. The last is a slip.
    [
        (2, 1666.6666666666665, 0.00046672375379064324),
        (5, 3007.275132275132, 0.005898006333695305),
        (10, 4305.1377968818615, 0.049770685142141224),
        (20, 5962.60076156198, 0.18889410351529368),
    ],
)
def test_niaki(n, mean, year, solver):
    estimates = sb.solve(niaki(n), [sb.MTTF(), sb.Reliability(8760)], solver_for(solver))
    assert_right(estimates[0], mean, truth_rtol=1e-12)
    assert_right(estimates[1], year, truth_rtol=1e-12)


@pytest.mark.parametrize(("shape", "k", "n", "printed", "exact"), VAN_GEMUND)
def test_van_gemund(shape, k, n, printed, exact):
    for solver in SOLVERS if shape == 1 else ["monte-carlo"]:
        estimate = sb.solve(van_gemund(shape, k, n), sb.MTTF(), solver_for(solver))
        assert_right(estimate, exact, truth_rtol=1e-11)
        assert_right(estimate, printed, truth_rtol=1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("cuts", "alone", "printed", "exact"), FRANKO)
def test_franko(cuts, alone, printed, exact, solver):
    system = franko(cuts)
    assert_right(sb.solve(system.structure, sb.MTTF(), solver_for(solver)), alone, truth_rtol=1e-4)
    estimate = sb.solve(system, sb.MTTF(), solver_for(solver))
    assert_right(estimate, exact)
    assert_right(estimate, printed, truth_rtol=1e-4)
