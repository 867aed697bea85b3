"""The Laplace transforms of a process's curves, along a line of evenly spaced frequencies and at one more."""

import numpy as np
from scipy import sparse
from scipy.fft import rfft

from standby import Unsupported
from standby.extend import Array
from standby_plugins.renewal.inversion import OVERSAMPLING, stencils
from standby_plugins.renewal.process import Phase, Process

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(20)
# A panel of those points integrates this many waves to 1e-12, and the series gives the fastest waves no weight.
_WAVES = 4.5
# With so many points of the grid for each time, the spreading errs no more than the rounding.
_STENCIL = 18
_NUMBERS_AT_ONCE = 1_000_000


def transforms(process: Process, s: Array, until: float, rewards: Array, at_ends: Array) -> tuple[Array, float]:
    """By frequency and column: `rewards` count per unit of time in a state, and `at_ends` when its clock ends.

    Nothing after `until` is followed, which changes no earlier value. Also gives the relative error of the laws' sums.
    """
    count, plain = process.entries.size, np.flatnonzero(process.is_plain)
    phases = [(process.cells(phase), *_of_phase(phase, s, until)) for phase in process.phases]
    found, step = [], max(1, _NUMBERS_AT_ONCE // (count * process.size))
    for part in (slice(first, first + step) for first in range(0, s.size, step)):
        spent, ends = np.zeros((2, s[part].size, count, process.size), dtype=complex)
        spent[:, plain, process.entries[plain]] = 1 / (s[part, None] + process.out[process.entries[plain]])
        for (rows, columns), own_spent, own_ends, _ in phases:
            spent[:, rows, columns], ends[:, rows, columns] = own_spent[part], own_ends[part]
        # What the next entries lack of one is known directly, and need not be found as a difference.
        leaks = s[part, None] * spent.sum(axis=2)
        # As plain matrices, the products take one call and not one for each frequency.
        stays, endings = spent.reshape(-1, process.size), ends.reshape(-1, process.size)
        onward, paid = process.onward(stays, endings), stays @ rewards + endings @ at_ends
        earned = _solved(onward.reshape(-1, count, count), leaks, paid.reshape(len(leaks), count, -1))
        found.append(np.einsum("e,sec->sc", process.start[process.entries], earned))
    return np.concatenate(found), max((error for *_, error in phases), default=0.0)


def _solved(onward: Array, leaks: Array, earned: Array) -> Array:
    """x = earned + onward @ x at each frequency, with pivots that are sums, after Grassmann, Taksar and Heyman."""
    count = leaks.shape[1]
    for last in reversed(range(count)):
        pivots = leaks[:, last] + onward[:, last, :last].sum(axis=1)
        onward[:, last, :last] /= pivots[:, None]
        earned[:, last] /= pivots[:, None]
        rows = np.flatnonzero(onward[:, :last, last].any(axis=0))
        into = onward[:, rows, last]
        onward[:, rows, :last] += into[:, :, None] * onward[:, last, None, :last]
        leaks[:, rows] += into * (leaks[:, last] / pivots)[:, None]
        earned[:, rows] += into[:, :, None] * earned[:, last, None]
    for state in range(1, count):
        earned[:, state] += np.einsum("se,sec->sc", onward[:, state, :state], earned[:, :state])
    return earned


def _of_phase(phase: Phase, s: Array, until: float) -> tuple[Array, Array, float]:
    law, shape = phase.law, (s.size, phase.entries.size, phase.states.size)
    marks = phase.marks
    times, weights = _rule(phase, until, 2 * np.pi * _WAVES / s[-2].imag)
    survival = law.sf(times)
    lasting, (first_mass, mass) = weights * survival, law.cdf([weights[: _POINTS.size].sum(), until]).tolist()
    if law.has_jumps:
        atoms = marks[marks <= until]
        times, lasting = np.r_[times, atoms], np.r_[lasting, 0 * atoms]
        ending = np.r_[0 * weights, law.sf(atoms * (1 - 1e-15)) - law.sf(atoms)]
    else:
        ending = np.where(survival > 0, lasting * np.minimum(law.hazard(times), 1e300), 0.0)
        # The first panel is so short that only its mass matters, however steep the density is there.
        ending[: _POINTS.size] = first_mass * _WEIGHTS / 2
    missed = abs(float(ending.sum()) - mass) / max(mass, 1e-300)
    if not missed < 1e-3:
        raise Unsupported(f"it needs a density or only single times, and the law {law!r} has both, or is too steep")
    chances = phase.follow(times)[0].reshape(times.size, -1)
    values = np.hstack([chances * lasting[:, None], chances * ending[:, None]])
    both = np.vstack([_waves_summed(s[:-1], times, values), np.exp(-s[-1].real * times) @ values])
    spent, ends = np.split(both, 2, axis=1)
    return spent.reshape(shape), ends.reshape(shape), missed if missed > 1e-14 else 0.0


def _rule(phase: Phase, until: float, widest: float) -> tuple[Array, Array]:
    """Gauss's points on panels that follow the law, the waves and the phase's own moves."""
    law, marks, quantiles, pace = phase.law, phase.marks, phase.quantiles, phase.pace
    end = min(until, float(quantiles[-1]))
    least = max(min(1e-7 * min(widest, end), 0.1 / (pace or 1e-300), 1e-3 * float(quantiles[9]) or end), 1e-290)
    # The first panel's mass is spread evenly over it, which must not move the law's mean.
    least *= 1e-7 if least > max(quantiles[3], 1e-280) else 1.0
    # Past a kink the density may be singular, as it may at zero.
    past_kinks = marks[:3, None] * (1 + 4.0 ** np.arange(-24, 0)) if not law.has_jumps else marks
    rungs = least * 4.0 ** np.arange(np.log(end / least) / np.log(4))
    edges = np.concatenate([[0.0, end], np.arange(0, end, widest), rungs, quantiles, marks, past_kinks.ravel()])
    edges = np.unique(edges[(edges <= end) & ((edges >= least) | (edges == 0))])
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (1 + _POINTS) / 2).ravel(), (widths * _WEIGHTS / 2).ravel()


def _waves_summed(s: Array, times: Array, values: Array) -> Array:
    """The sums of exp(-s t) times the values: these are spread over an even grid, whose FFT gives all the sums."""
    size = OVERSAMPLING * s.size
    first, weights = stencils(times * (s[1].imag * size / (2 * np.pi)), _STENCIL)
    # The size is a power of two, so the mask wraps the cells around.
    cells = (first.astype(np.int32)[:, None] + np.arange(_STENCIL, dtype=np.int32)).ravel() & (size - 1)
    weights *= np.exp(-s[0].real * times)[:, None]
    starts = np.arange(0, cells.size + 1, _STENCIL, dtype=np.int32)
    spread = sparse.csc_array((weights.ravel(), cells, starts), (size, times.size))
    found, used = np.zeros((s.size, values.shape[1]), dtype=complex), np.flatnonzero(values.any(axis=0))
    step = max(1, _NUMBERS_AT_ONCE // size)
    for own in (used[first : first + step] for first in range(0, used.size, step)):
        found[:, own] = rfft(spread @ values[:, own], axis=0, overwrite_x=True)[: s.size]
    return found
