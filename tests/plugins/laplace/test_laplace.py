import math
import re

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import standby as sb
from checking import assert_right, part, repair


def formulas(system):
    return sb.get_solver("laplace").solve(system).formulas()


def evaluated(formula, t):
    """The printed text, read back with many digits."""
    text = re.sub(r"(?<![\w.])\d[\d.]*(e-?\d+)?", lambda number: f"mpf('{number[0]}')", str(formula))
    with mp.workdps(200):
        return float(eval(text, {"exp": mp.exp, "cos": mp.cos, "sin": mp.sin, "mpf": mp.mpf, "t": mp.mpf(t)}))


def chain_of(rates):
    units = [part(f"u{i}", rate) for i, rate in enumerate(rates)]
    return sb.Standby(units[0], units[1:])


def test_repeated_poles_in_text_and_latex():
    reliability = formulas(chain_of([0.002] * 3))["reliability"]
    assert str(reliability) == "exp(-0.002*t) + 0.002*t*exp(-0.002*t) + 2e-6*t**2*exp(-0.002*t)"
    assert reliability.latex() == (r"e^{-0.002\,t} + 0.002\,t\,e^{-0.002\,t} + 2 \times 10^{-6}\,t^{2}\,e^{-0.002\,t}")


def test_rates_that_add_up_as_typed_give_one_pole():
    system = sb.Standby(sb.Series([part("a", 0.1), part("b", 0.2)]), [part("c", 0.3)])
    assert str(formulas(system)["reliability"]) == "exp(-0.3*t) + 0.3*t*exp(-0.3*t)"


def test_each_state_has_a_formula():
    found = {label: str(formula) for label, formula in formulas(chain_of([2, 1])).items()}
    assert found == {
        "reliability": "2*exp(-1*t) - exp(-2*t)",
        "u0 operating; u1 waiting": "exp(-2*t)",
        "u0 failed; u1 operating": "2*exp(-1*t) - 2*exp(-2*t)",
        "failed": "1 - 2*exp(-1*t) + exp(-2*t)",
    }


def test_nearly_equal_poles_keep_their_digits_in_values_and_in_print():
    system = chain_of([1 + k * 2.0**-50 for k in range(10)])
    times = np.array([1e-3, 9, 300])
    assert_right(sb.solve(system, sb.Reliability(times), "laplace"), stats.gamma.sf(times, 10), truth_rtol=1e-11)
    assert_right(sb.solve(system, sb.Unreliability(times), "laplace"), stats.gamma.cdf(times, 10), truth_rtol=1e-13)
    assert evaluated(formulas(system)["reliability"], 9) == pytest.approx(stats.gamma.sf(9, 10), abs=1e-8)


def test_complex_poles():
    # Three stages of life and a repair form a cycle, which oscillates.
    primary = sb.Component("a", sb.Gamma(shape=3, scale=1), repair=repair(2))
    system = sb.Standby(primary, [part("b", 0.25)])
    generator = mp.matrix([[-1, 1, 0, 0], [0, -1, 1, 0], [0, 0, -1, 1], [2, 0, 0, -2.25]])
    reliability = formulas(system)["reliability"]
    assert "cos" in str(reliability)
    assert r"\sin" in reliability.latex()
    for t in (0.5, 7, 400):
        with mp.workdps(40):
            truth = float(sum(mp.expm(generator * t)[0, :]))
        assert_right(sb.solve(system, sb.Reliability(t), "laplace"), truth)
        assert evaluated(reliability, t) == pytest.approx(truth, rel=1e-7)


def test_ratios_are_right_where_the_reliability_underflows():
    hazard, left = sb.solve(chain_of([1, 1]), [sb.HazardRate(1e5), sb.MeanResidualLife(1e5)], "laplace")
    assert_right(hazard, 1e5 / (1 + 1e5))
    assert_right(left, (2 + 1e5) / (1 + 1e5))


def test_a_system_that_never_fails():
    assert str(formulas(part("a", 0))["reliability"]) == "1"
    assert sb.solve(part("a", 0), sb.MTTF(), "laplace").value == math.inf


def test_a_long_formula_is_refused_with_a_pointer_to_markov():
    with pytest.raises(sb.Unsupported, match=r"more than 100 states.*try markov"):
        sb.solve(sb.Standby(part("a"), part("s").copies(150)), sb.MTTF(), "laplace")


def test_a_raised_max_states_does_not_send_a_large_chain_here():
    units = [part(f"unit {i}", 1 + i, repair=repair(10 + i)) for i in range(11)]
    bank = sb.WithRules(
        sb.CutSets([units[:2], *([unit] for unit in units[2:])]), [sb.Trigger(units[1], units[2:], 0.5)]
    )
    laplace, markov = (sb.get_solver(name, max_states=10**6) for name in ("laplace", "markov"))
    assert sb.get_solver("laplace").cost(bank) < markov.cost(bank) < laplace.cost(bank)
