import math

import numpy as np
import pytest

import standby as sb
from standby.distributions.landmarks import Landmarks
from standby.distributions.profile import hard_times

TABLE = sb.Tabulated(times=[10, 20, 40], reliabilities=[1, 0.5, 0])
RARE = sb.Mixture(laws=[sb.Normal(mean=333, sd=0.03), TABLE, sb.Fixed(duration=5)], weights=[1e-6, 0.5, 0.499999])


def test_a_mixture_lists_those_of_all_its_members():
    assert RARE._landmarks() == Landmarks(0, math.inf, (10, 20, 40), (5,), ((333, 0.03),))


def test_age_and_dormancy_move_them():
    assert RARE.after(15)._landmarks() == Landmarks(0, math.inf, (5, 25), (), ((318, 0.03),))
    assert sb.Component("a", TABLE, dormancy=0.5).waiting_life._landmarks() == Landmarks(20, 80, (20, 40, 80))


def test_a_named_law_is_one_hump():
    ((centre, width),) = sb.Gamma(shape=10_000, scale=2)._landmarks().modes
    assert (centre, width) == pytest.approx((20_000, 200), rel=0.01)
    assert sb.Exponential(rate=0)._landmarks().modes == ()


def test_a_subclass_with_another_logsf_is_searched():
    class Other(sb.Weibull):
        def logsf(self, t):
            return -np.maximum(t - 3, 0)

    other = Other(scale=1, shape=2)
    assert other._landmarks().kinks[0] == pytest.approx(3, rel=1e-7)
    assert sb.Mixture(laws=[other, TABLE], weights=[0.5, 0.5])._landmarks().kinks[-3:] == (10, 20, 40)


def test_the_kinks_and_narrow_modes_of_a_users_law_are_found():
    hidden = sb.Mixture(
        laws=[sb.Exponential(rate=0.01), TABLE, sb.Normal(mean=333, sd=0.03)], weights=[0.5, 0.499, 0.001]
    )

    class Written(sb.Distribution):
        def logsf(self, t):
            return hidden.logsf(t)

    times = hard_times([Written()])
    assert all(np.abs(times - kink).min() < 1e-6 * kink for kink in (10, 20, 40))
    assert np.diff(times[np.abs(times - 333) < 0.3]).max() < 0.2
