"""Steps through the renewal equation of two alternating phases.

The unknowns are the flows into the two phases. Each is the other's convolution with the density of going onward, and
every state and cause is a convolution of them too. They are continuous polynomials, collocated at Radau's points. On
a panel that spans many turns this becomes Radau's method for the slow decay, so a long life costs few steps.
"""

from collections.abc import Sequence

import numpy as np

from standby.extend import Array
from standby_plugins.age_grid.marching import Precision
from standby_plugins.age_grid.pair import CAUSES
from standby_plugins.age_grid.panels import TINY, Indices, Panel, basis, gauss, law_edges, pace, unseen_hazard
from standby_plugins.age_grid.phases import ONWARD, Phase, laws_of

# As shares of the time: cuts that keep a flow smooth in the logarithm of the distance from either end.
_CUTS = np.array([0.5, 0.2, 0.03, 1e-3, 1e-6])


def labels_of(phases: Sequence[Phase]) -> list[str]:
    return list(dict.fromkeys(entry.label for phase in phases for entry in phase.entries))


def kernel_edges(phases: Sequence[Phase], scale: float, precision: Precision) -> Array:
    """Times since a phase began, between which its laws are smooth, and past which it has all but surely ended."""
    # The march follows a tail until it is small beside the square of the time, and so must the kernels.
    chances = np.geomspace(max(precision.skipped * 1e-6, 1e-290), 1e-290, 60)
    ends = np.max([phase.stay.isf(chances) for phase in phases[1:]], axis=0)
    is_enough = np.r_[chances[:-1] * (ends[:-1] / scale) ** 2 < 1e3 * chances[0], True]
    enough = -1 if precision.until else int(is_enough.argmax())
    edges = law_edges(laws_of(phases), float(chances[0]), precision.tolerance / 10, float(chances[enough]))
    return edges[: np.searchsorted(edges, ends[enough]) + 1]


class RenewalStepper:
    """Its last two rows are the flows into the two phases. The first of them stands for the calls."""

    def __init__(self, phases: Sequence[Phase], kernel_edges: Array, points: int, floor: float) -> None:
        self._phases, self._kernel_edges, self._points, self._floor = phases, kernel_edges, points, floor
        self.labels = labels_of(phases)
        self._row = {key: row for row, key in enumerate([*self.labels, *CAUSES, ONWARD])}
        self.work = 0.0
        self._starts, self._widths = np.empty(0), np.empty(0)
        # The two flows' coefficients in each panel so far, and their values at the end of the last.
        self._history: list[Array] = []
        self._flows = np.zeros(2)
        self._latest: tuple[Panel, Array] | None = None

    def begin(self, time: float) -> Array:
        rows = self._first_turn(np.array([time]))[:, 0]
        self._flows = rows[-2:]
        return rows

    def attempt(self, panel: Panel) -> tuple[Array, float]:
        rule, times = panel.rule, panel.times[1:]
        starts, widths = np.append(self._starts, panel.start), np.append(self._widths, panel.width)
        stage, entered, spent, weights = self._quadrature(times, starts)
        home = np.clip(np.searchsorted(starts, entered) - 1, 0, None)
        terms = basis(np.log(entered / starts[home]) / widths[home], rule.stages)
        history = np.array([*self._history, np.zeros((2, rule.stages + 1))])
        past = np.einsum("tpd,td->pt", history[home], terms)
        inside = np.flatnonzero(home == starts.size - 1)
        cardinals = terms[inside] @ rule.to_coefficients
        by_stage = (stage == np.arange(rule.stages)[:, None]).astype(float)

        # Every row is `known` plus a linear map of each flow's values on this panel.
        known, maps = self._first_turn(times), []
        for number, phase in enumerate(self._phases[1:]):
            kernels = self._kernels(phase, spent, onward=-1 - number)
            found = by_stage @ (kernels[len(self.labels) :].sum(axis=0) * weights)
            # Many turns multiply any error in the sum of a phase's exits, so that sum is made exact.
            ended = phase.stay.cdf(times - starts[0])
            exact = np.where(np.abs(found - ended) < 1e-4 * ended, ended / (found + TINY), 1.0)
            kernels[len(self.labels) :] *= (times * exact)[stage]
            kernels *= weights / entered
            known += (kernels * past[number]) @ by_stage.T
            maps.append((kernels[:, None, inside] * by_stage[:, inside]) @ cardinals)
            known += maps[-1][:, :, 0] * self._flows[number]
        unknown = np.concatenate([each[:, :, 1:] for each in maps], axis=2)
        size = 2 * rule.stages
        flows = np.linalg.solve(np.eye(size) - unknown[-2:].reshape(size, size), known[-2:].ravel())
        rows = known + unknown @ flows
        self._latest = panel, np.c_[self._flows, rows[-2:]]
        self.work += 1.5e-3 + 6e-7 * spent.size
        return rows, self._unseen(panel)

    def accept(self) -> None:
        assert self._latest is not None
        panel, flows = self._latest
        self._starts, self._widths = np.append(self._starts, panel.start), np.append(self._widths, panel.width)
        self._history.append(flows @ panel.rule.to_coefficients.T)
        self._flows = flows[:, -1]

    def _unseen(self, panel: Panel) -> float:
        """Later, the march's own balance shows what is missed."""
        life = self._phases[0].stay
        if life.sf(panel.start) < 0.99:
            return 0.0
        return unseen_hazard(life, panel, pace(life.hazard(panel.times), panel.times), self._floor)

    def _first_turn(self, times: Array) -> Array:
        rows = self._kernels(self._phases[0], times, onward=-2)
        rows[len(self.labels) :] *= times
        return rows

    def _kernels(self, phase: Phase, times: Array, onward: int) -> Array:
        rows = np.zeros((len(self._row) + 1, times.size))
        course = phase.course(times)
        for key, values in (*course.states.items(), *course.exits.items()):
            rows[onward if key == ONWARD else self._row[key]] += values
        return rows

    def _quadrature(self, times: Array, starts: Array) -> tuple[Indices, Array, Array, Array]:
        """Points for the convolutions: the stage of each, when the phase was entered, the time since, and a weight.

        Either factor may be singular at its own zero. So each half of the range is integrated in the logarithm of
        the distance from its end, on pieces that cross no edge of either factor.
        """
        ends, kernel = times[:, None], self._kernel_edges
        own, cuts = np.tile(starts, (times.size, 1)), ends * _CUTS
        lags = np.tile(kernel, (times.size, 1))
        early = _pieces(np.c_[own, ends - lags, cuts], np.maximum(starts[0], ends - kernel[-1]), ends / 2, self._points)
        longest = np.minimum(np.minimum(ends / 2, ends - starts[0]), kernel[-1])
        late = _pieces(np.c_[lags, ends - own, cuts], np.full_like(ends, kernel[0]), longest, self._points)
        entered, spent = np.r_[early[1], times[late[0]] - late[1]], np.r_[times[early[0]] - early[1], late[1]]
        return np.r_[early[0], late[0]], entered, spent, np.r_[early[2], late[2]]


def _pieces(edges: Array, low: Array, high: Array, count: int) -> tuple[Indices, Array, Array]:
    """Gauss points in the logarithm, between each row's edges from `low` to `high`: their rows, places and weights."""
    edges = np.sort(np.minimum(np.maximum(np.c_[low, edges, high], low), high), axis=1)
    rows, columns = np.nonzero(edges[:, 1:] > edges[:, :-1])
    starts = edges[rows, columns, None]
    widths = np.log(edges[rows, columns + 1, None] / starts)
    points, weights = gauss(count)
    places = starts * np.exp(widths * points)
    return np.repeat(rows, count), places.ravel(), (places * widths * weights).ravel()
