"""What the benchmark measures against: curves by a method of their own, and a simulator for one model."""

import ctypes
import functools
import itertools
import math

import numba
import numpy as np
from numba.extending import get_cython_function_address
from scipy import signal, stats

WEAR = stats.weibull_min(2, scale=1000)


def extrapolated(curve_on):
    """Trapezoid sums on three grids, extrapolated twice. They are right to about 1e-11."""

    @functools.cache
    def at(end, count):
        sums = [curve_on(np.linspace(0, end, (count - 1) * finer + 1))[::finer] for finer in (4, 8, 16)]
        once = [(4 * fine - coarse) / 3 for coarse, fine in itertools.pairwise(sums)]
        return (16 * once[1] - once[0]) / 15

    return lambda times: at(times[-1], times.size)


def convolved(f, g, t):
    return t[1] * (signal.fftconvolve(f, g)[: t.size] - (f[0] * g + g[0] * f) / 2)


def running(laws, t):
    """For each of some cold units in turn, the chance that it is the one at work."""
    chances, calls = [laws[0].sf(t)], laws[0].pdf(t)
    for law in laws[1:]:
        chances.append(convolved(calls, law.sf(t), t))
        calls = convolved(calls, law.pdf(t), t)
    return chances


def series_with_spares(t):
    counts = running([WEAR] * 4, t)
    return sum(counts[i] * counts[j] * counts[k] for i in range(4) for j in range(4 - i) for k in range(4 - i - j))


def mixed(t):
    laws = [WEAR, stats.lognorm(0.5, scale=800), stats.gamma(3, scale=200)]
    return sum(0.95**turn * chance for turn, chance in enumerate(running(laws, t)))


def warm(t):
    weights = t[1] * (np.tri(t.size) - np.eye(t.size) / 2)
    weights[:, 0] -= t[1] / 2
    ages = np.maximum(t[:, None] - 0.7 * t, 0)
    first = WEAR.pdf(t)
    second = weights * WEAR.pdf(ages) @ first + first * WEAR.cdf(0.3 * t)
    return WEAR.sf(t) + weights * WEAR.sf(ages) @ (first + second)


def fifty(t):
    return math.prod(sum(running([stats.weibull_min(2, scale=1000 + 10 * i)] * 5, t)) for i in range(50))


CURVES = {
    "cold 1-of-5": extrapolated(lambda t: sum(running([WEAR] * 5, t))),
    "3 in series, 3 cold spares": extrapolated(series_with_spares),
    "three laws, imperfect switch": extrapolated(mixed),
    "warm 1-of-3": extrapolated(warm),
    "50 cold groups in series": extrapolated(fifty),
}

ndtri = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(
    get_cython_function_address("scipy.special.cython_special", "ndtri")
)


@numba.njit
def later_score(score):
    """A normal score, given that it is past this one."""
    return -ndtri(np.random.random() * math.erfc(score / math.sqrt(2)) / 2)  # noqa: NPY002


@numba.njit
def one_model_loop(histories):
    """The mean life in Tenekedjiev's Example 2 under full aging."""
    draw, total = np.random.random, 0.0
    np.random.seed(1)  # noqa: NPY002
    for _ in range(histories):
        now = 0.0
        while True:
            lost = 4500 * ((now / 4500) ** 2.2 - math.log(1 - draw())) ** (1 / 2.2)
            now = math.sqrt(now * now - 2 * 1600**2 * math.log(1 - draw()))
            if lost < now or draw() < 0.12:
                break
            mended = 90 * math.exp(0.8 * later_score(math.log(now / 90) / 0.8))
            failed = 1000 + 900 * later_score((now - 1000) / 900)
            now = min(mended, failed)
            if failed < mended or draw() < 0.03:
                break
        total += now
    return total / histories
