"""Tables 8 to 11 of Tenekedjiev et al. (2021), which come from 100,000 simulated histories."""

import math

import numpy as np
import pytest

import standby as sb
from plugins.age_grid.age_grid_witnesses import example

HISTORIES = 100_000
# The paper stops its histories at these times.
HORIZON = {2: 8000.0, 3: 12_000.0}
# Tables 8 and 10: mean, median, interquartile range, B10 and B1.
LIVES = {
    (2, "full"): (2837, 2783, 1531, 1419, 553.6),
    (2, "none"): (3457, 3364, 2051, 1596, 573.5),
    (2, "partial"): (3242, 3199, 1785, 1581, 581.8),
    (3, "full"): (3652, 3317, 2400, 1432, 487.0),
    (3, "none"): (3139, 2957, 1924, 1364, 503.1),
    (3, "partial"): (3197, 2957, 2015, 1336, 499.9),
}
# Tables 9 and 11, in percent: visits to states 2, 3 and 4, then the failures of types a, b, c and d.
CHANCES = {
    (2, "full"): (71.76, 30.43, 100.0, 15.56, 1.85, 52.16, 30.43),
    (2, "none"): (71.78, 40.78, 99.75, 20.11, 3.30, 35.75, 40.85),
    (2, "partial"): (72.00, 37.13, 99.97, 18.19, 2.70, 41.99, 37.12),
    (3, "full"): (71.75, 44.31, 99.38, 21.53, 3.88, 30.04, 44.56),
    (3, "none"): (71.83, 35.71, 99.89, 17.73, 2.48, 44.06, 35.74),
    (3, "partial"): (71.80, 36.55, 99.80, 18.31, 2.68, 42.39, 36.62),
}
# From a separately written grid, good to 2e-5: the MTTF, R(1000) and R(3000).
EXACT = {
    (2, "full"): (2835.35, 0.958906, 0.425084),
    (2, "none"): (3456.99, 0.965293, 0.597179),
    (2, "partial"): (3233.41, 0.964872, 0.557418),
    (3, "full"): (3668.98, 0.953493, 0.574135),
    (3, "none"): (3146.73, 0.951542, 0.488605),
    (3, "partial"): (3188.94, 0.948369, 0.486335),
}


@pytest.fixture(scope="module", params=LIVES, ids=str)
def solved(request):
    return request.param, sb.get_solver("age-grid").solve(example(*request.param))


def sampling_error(chance):
    return np.sqrt(chance * (1 - chance) / HISTORIES)


def test_the_lives_of_tables_8_and_10(solved):
    case, solution = solved
    mean, median, middle_half, b10, b1 = LIVES[case]
    horizon = np.array([HORIZON[case[0]]])
    tail = solution.reliability(horizon).value * solution.mean_residual_life(horizon).value
    assert abs(solution.mean().value - tail[0] - mean) < 3 * solution.standard_deviation().value / HISTORIES**0.5
    levels = np.array([0.5, 0.9, 0.99, 0.75, 0.25])
    lives = solution.design_life(levels).value
    noise = sampling_error(levels) / solution.density(lives).value
    assert (np.abs(lives[:3] - [median, b10, b1]) < 3 * noise[:3]).all()
    assert abs(solution.interquartile_range().value - middle_half) < 3 * math.hypot(*noise[3:])


def test_the_chances_of_tables_9_and_11(solved):
    case, solution = solved
    visits, modes = solution.chance_of_visiting().value, solution.failure_modes().value
    assert visits["primary operating; backup waiting"] == 1
    ended = solution.unreliability(np.array([HORIZON[case[0]]])).value[0]
    found = np.array(
        [
            visits["primary in repair; backup operating"],
            visits["primary operating; backup failed"],
            ended,
            *(modes[cause] for cause in ("switch", "switch_back", "exhausted", "standby_failure")),
        ]
    )
    # The histories that outlast the horizon are missing from the paper's shares.
    room = 3 * sampling_error(found) + 5e-5 + (1 - ended) * np.array([0, 1, 0, 1, 1, 1, 1]) / 2
    assert (np.abs(found - np.array(CHANCES[case]) / 100) < room).all()


def test_the_exact_figures(solved):
    case, solution = solved
    mean, curve = solution.mean(), solution.reliability(np.array([1000.0, 3000.0]))
    assert [mean.value, *curve.value] == pytest.approx(EXACT[case], rel=2e-5)
    assert mean.error < 1e-6 * mean.value
    assert (curve.error < 1e-6 * curve.value).all()
