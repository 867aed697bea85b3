"""The life of a structure with no spare."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from standby import Estimate, Unsupported
from standby.extend import Array, LawSolution, StateNames, integrate, shares_of
from standby.extend.numerics import EPSILON, HUGE, TAIL_LENGTH, Profile
from standby_plugins.signature.cuts import cut_times
from standby_plugins.signature.events import DOWN, FALLS, UP, Event
from standby_plugins.signature.layers import Layers
from standby_plugins.signature.metrics import Structured
from standby_plugins.signature.model import Model
from standby_plugins.signature.polynomial import Polynomial, cheapest_form

CAUSES = StateNames.group_causes
# The relative error of a law's cumulative hazard, special functions included.
_LAW_PRECISION = 1e-13


class PlainSolution(Structured):
    def __init__(self, model: Model) -> None:
        self.model = model
        self._count = len(model.structure.places)
        self.lives = [Profile(law) for law, _ in model.structure.laws]
        self.solutions = [LawSolution(life.law) for life in self.lives]
        self._lost = np.array([[float(chance)] for _, chance in model.structure.laws])
        self._sound = np.array([[float(1 - Fraction(repr(chance)))] for _, chance in model.structure.laws])
        self.time_scale = min(solution.time_scale for solution in self.solutions)
        self._forms: dict[Event, Polynomial | Layers | Unsupported] = {}

    def form(self, event: Event) -> Polynomial | Layers:
        if event not in self._forms:
            try:
                self._forms[event] = cheapest_form(self.model.structure, event)
            except Unsupported as refusal:
                self._forms[event] = refusal
        if isinstance(form := self._forms[event], Unsupported):
            raise form
        return form

    def logs(self, times: Array) -> Array:
        """The log-survival, with a row for each law."""
        with np.errstate(divide="ignore"):
            at_start = np.where(self._lost < 0.5, np.log1p(-self._lost), np.log(self._sound))
        return np.asarray(at_start + np.array([life.log_survival(times) for life in self.lives]))

    def densities(self, times: Array, logs: Array) -> Array:
        return np.array([life.density(times, row) for life, row in zip(self.lives, logs, strict=True)])

    def rounding(self, values: Array) -> Array:
        """The error of a sum of products of the laws' values. The smaller it is, the larger their exponents were."""
        depth = np.abs(np.log(np.maximum(values, 1e-300)))
        sums = 4 * EPSILON * self._count * (1 + math.log(self._count))
        return np.asarray(values * (_LAW_PRECISION * (1 + depth) + sums))

    def reliability(self, times: Array) -> Estimate:
        return self._chance(UP, times)

    def unreliability(self, times: Array) -> Estimate:
        return self._chance(DOWN, times)

    def _chance(self, event: Event, times: Array) -> Estimate:
        logs = self.logs(times)
        values = np.minimum(self.form(event).chance(np.array([0.0 - np.expm1(logs), np.exp(logs)])), 1.0)
        return Estimate(values, self.rounding(values) * ((times > 0) | self._lost.any()))

    def density(self, times: Array) -> Estimate:
        return from_zero(self.falling, times, self.time_scale)

    def cause_densities(self, times: Array) -> Estimate:
        if self.model.is_group:
            return by_cause(self.density(times).map(lambda row: np.r_[np.zeros((len(CAUSES) - 1, times.size)), [row]]))
        found = from_zero(functools.partial(self.falling, by_place=True), times, self.time_scale)
        return self.named(found.value, found.error)

    def falling(self, times: Array, factors: Array | float = 1.0, by_place: bool = False) -> Estimate:
        """The density of the structure's fall, times the factor of the kind of place that brings it."""
        chance = self._by_place if by_place else self.form(FALLS).chance
        logs, own = self.logs(times), [solution.density(times) for solution in self.solutions]
        states = [0.0 - np.expm1(logs), np.exp(logs)]
        densities, errors = self._sound * np.array([[each.value for each in own], [each.error for each in own]])
        values = chance(np.array([*states, factors * np.nan_to_num(densities, posinf=HUGE)]))
        return Estimate(
            values, chance(np.array([*states, factors * np.nan_to_num(errors, posinf=HUGE)])) + self.rounding(values)
        )

    def _by_place(self, weights: Array) -> Array:
        if self._lost.any():
            raise Unsupported("it does not tell the causes of failures at the start")
        if self.model.structure.is_like_vote:
            return np.tile(self.form(FALLS).chance(weights) / self._count, (self._count, 1))
        return self._falls.chance_by_place(weights, self._count)

    @functools.cached_property
    def _falls(self) -> Layers:
        return Layers.of(self.model.structure.diagram, self.model.structure.kinds, FALLS)

    def named(self, values: Array, errors: Array) -> Estimate:
        names = self.model.structure.names
        return Estimate(dict(zip(names, values, strict=True)), dict(zip(names, errors, strict=True)))

    def over_all_time(self, split: Callable[[Array, Array], Array], others: list[Profile]) -> tuple[Array, Array]:
        """The integrals of `split(times, falls)`, where `falls` is the density of the first fall, by place.

        `others` are the further laws that `split` uses.
        """
        lives = [*self.lives, *others]
        earliest, scale = max(life.earliest for life in lives), self.time_scale

        def rows(points: Array) -> tuple[Array, Array]:
            half = np.exp(points / 2)
            times = scale * half * half
            logs = self.logs(times)
            falls = self._by_place(np.array([0.0 - np.expm1(logs), np.exp(logs), self.densities(times, logs)]))
            values = split(times, falls)
            return values, self.rounding(values) + values * self.doubt(times)

        cuts = np.r_[earliest, np.maximum(cut_times(lives, scale), earliest), HUGE]
        edges = np.unique(np.log(cuts) - math.log(scale))
        values, errors = integrate(rows, edges)
        return values, errors + TAIL_LENGTH * rows(edges[[0, -1]])[0].sum(axis=1)

    def doubt(self, times: Array) -> Array:
        return np.asarray(2 * np.max([life.doubt(times) for life in self.lives], axis=0))

    def may_never_fail(self) -> bool:
        lasting = np.array([[float(solution.may_never_fail())] for solution in self.solutions]) * (self._lost < 1)
        return bool(self.form(UP).chance(np.array([1 - lasting, lasting]))[0] > 0.5)

    def failure_modes(self) -> Estimate:
        if self.model.is_group:
            amounts = np.array([0.0, 0.0, 0.0, self.unreliability(np.array([HUGE])).value[0]])
            return shares_of(list(CAUSES), amounts, np.zeros(4))
        return shares_of(list(self.model.structure.names), *self.over_all_time(lambda _, falls: falls, []))

    def spare_places(self) -> Estimate:
        raise Unsupported("there is no spare; FailureModes tells which component brings a structure down")


def by_cause(rows: Estimate) -> Estimate:
    return Estimate(dict(zip(CAUSES, rows.value, strict=True)), dict(zip(CAUSES, rows.error, strict=True)))


def from_zero(density: Callable[[Array], Estimate], times: Array, scale: float) -> Estimate:
    """A density, with its limit at time zero, where it starts as a power of time: zero, finite or infinite."""
    at_zero = times == 0
    if not at_zero.any():
        return density(times)
    found = density(np.r_[np.where(at_zero, scale * 1e-100, times), scale * 1e-90])
    values, errors, later = found.value[..., :-1], found.error[..., :-1], found.value[..., -1:]
    change, noise = values - later, errors + found.error[..., -1:]
    moves = at_zero & (np.abs(change) > noise)
    limits = np.where(change > 0, np.inf, 0.0)
    return Estimate(np.where(moves, limits, values), np.where(moves | (at_zero & (values == 0)), 0.0, errors))
