"""How a metric moves with each parameter."""

import contextlib
import functools
import math
import statistics
from collections.abc import Iterable
from typing import Any

import attrs

from standby.base import checks
from standby.base.errors import ModelError, Unsupported, listing
from standby.base.progress import progress
from standby.metrics.availability import Availability, MeanAvailability, MeanUnavailability, Unavailability
from standby.metrics.life import Reliability, Unreliability
from standby.solving.estimate import Estimate
from standby.solving.modules import split
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies import parameters as named
from standby.studies.asking import Asker, caution, single, solvers_of
from standby.studies.bounded import UNKNOWN, Bounded
from standby.studies.editing import Parts
from standby.studies.modular import Modular
from standby.studies.slopes import slopes
from standby.studies.study import Ranking, Study
from standby.systems.features import laws_in
from standby.systems.system import System

# The first step, as a share of the parameter's scale. A simulation's noise needs a long one.
_STEP, _SIMULATED_STEP = 0.02, 0.2
# With fewer modules it is as quick to solve the whole plant again.
_MANY_MODULES = 6
# A sum over nodes that leaves a slope a larger relative error than this has met a kink between them.
_ROUGH = 1e-3
# The changes of a chance near one are lost in its rounding, and those of its complement are not.
_COMPLEMENTS: dict[type, Any] = {
    Reliability: Unreliability,
    Availability: Unavailability,
    MeanAvailability: MeanUnavailability,
}
# A test interval is made this share shorter, and as much longer. The long run of such intervals is still short.
_TEST_STEP = 0.2
# A slope that is further than this share from the mean one over that step would mislead.
_RIPPLE = 0.25


def sensitivity(
    system: System,
    metric: Metric,
    parameters: Iterable[str] | None = None,
    *,
    solver: str | Solver = "auto",
    **options: Any,
) -> Study:
    """The metric's derivative and elasticity in each parameter, or in those named, the largest elasticity first.

    The elasticity is the metric's change in percent for one percent of the parameter.
    """
    parts, metric, asker = Parts(as_system(system)), single(metric), Asker.of(system, solver, options)
    names = [parameters] if isinstance(parameters, str) else parameters
    if not isinstance(names, Iterable | None):
        raise ModelError(f"parameters must be a name or a list of names, not {checks.brief(parameters)}")
    settings = named.parameters(system) if names is None else {name: named.setting_of(parts, name) for name in names}
    for crew in named.crews(parts) if names is None else ():
        del settings[f"{crew}.size"]
    if not settings:
        raise ModelError("there is no parameter to vary")
    base = asker.one(system, metric)
    complement = _COMPLEMENTS.get(type(metric)) if _least(base) > 0.5 else None
    asked = complement(**checks.arguments(metric)) if complement else metric
    origin, plant = asker.one(system, asked) if complement else base, _in_modules(system, asked, asker)
    rows: list[dict[str, Any]] = []
    notes = [*(_opaque_laws(parts) if names is None else []), *named.ties(parts, settings)]
    with progress("varying the parameters", len(settings)) as advance:
        for name, setting in settings.items():
            curve = _Curve(asker, parts, name, setting, asked, origin)
            try:
                found = curve.of_interval(plant, notes) if _is_interval(name) else curve.slopes_in(plant)
            except Unsupported as refusal:
                caution(notes, f"No derivative in {name}: {str(refusal).rstrip('.')}")
                found = [UNKNOWN for _ in base.figures()]
            for figure, slope in zip(base.figures(), found, strict=True):
                slope = attrs.evolve(slope, value=0.0 - slope.value) if complement else slope
                elasticity = slope * Bounded(setting) / Bounded(figure.value, figure.error)
                rows.append(
                    {"parameter": name, "setting": setting, "metric": base.title(figure)}
                    | slope.cells("derivative")
                    | elasticity.cells("elasticity")
                    | {"solver": solvers_of(curve.solvers)}
                )
            advance(1)
    order = {base.title(figure): position for position, figure in enumerate(base.figures())}
    rows.sort(key=lambda row: (order[row["metric"]], -_size(row["elasticity"]), -_size(row["derivative"])))
    if not all(settings.values()):
        notes.append("A parameter that is zero has no elasticity to speak of: read its derivative.")
    return Ranking(tuple(rows[0]), rows, tuple(dict.fromkeys([*notes, *asker.notes(rows)])))


def _in_modules(system: System, metric: Metric, asker: Asker) -> Modular | None:
    if asker.solver == "auto" and len((circuit := split(system, metric.past_failure)).leaves) >= _MANY_MODULES:
        with contextlib.suppress(Unsupported):
            return Modular.of(system, metric, asker, circuit)
    return None


def _is_interval(name: str) -> bool:
    return name.endswith(".inspection.interval")


@attrs.define
class _Curve:
    """The metric's figures as functions of one parameter, from solving the whole plant again."""

    asker: Asker
    parts: Parts
    name: str
    setting: float
    metric: Metric
    origin: Estimate
    solvers: list[str] = attrs.Factory(lambda self: [self.origin.solver], takes_self=True)
    # Whether the mean slope over a wide step is wanted.
    is_trend: bool = False

    def of_interval(self, plant: Modular | None, notes: list[str]) -> list[Bounded]:
        """A metric ripples as tests move past its time or past one another, so a slope may hide the trend."""
        trend = attrs.evolve(self, is_trend=True).slopes_in(plant)
        span = f"between {1 - _TEST_STEP:g} and {1 + _TEST_STEP:g} times {self.name}"
        owners = named.settings_of(self.parts, {self.name: self.setting})
        others = len(self.parts.tests) > len(owners)
        # Over all time, tests that are in step fall quite otherwise after the least change, so there is no slope.
        if getattr(self.metric, "t", None) is not None or not others:
            with contextlib.suppress(Unsupported):
                local = self.slopes_in(plant)
                for figure, here, mean in zip(self.origin.figures(), local, trend, strict=True):
                    if abs(here.value - mean.value) > _RIPPLE * abs(mean.value) + here.error + mean.error:
                        shift = (
                            f"{self.origin.title(figure)} changes by {mean.value * self.setting * _TEST_STEP * 2:.3g}"
                        )
                        caution(notes, f"The slope is that of a ripple, as tests move past the time: {span}, {shift}")
                return local
        notes.append(f"The metric jumps or bends as tests fall in and out of step, so the slope is the mean {span}.")
        return trend

    def slopes_in(self, plant: Modular | None) -> list[Bounded]:
        """From only the modules that have the parameter, where that will do."""
        if not all(math.isfinite(figure.value) for figure in self.origin.figures()):
            raise Unsupported("the metric is not finite")
        owners = named.settings_of(self.parts, {self.name: self.setting})
        if plant is None or any(part not in plant.homes for part in owners):
            return self.slopes()
        # The nodes between tests do not move with them, and the wide step of an interval is not of first order.
        is_summed, homes = plant.nodes.weights is not None, {plant.homes[part] for part in owners}
        if ".inspection." in self.name and (is_summed or len(homes) > 1):
            return self.slopes()
        with contextlib.suppress(Unsupported):
            found = _ModularCurve(**attrs.asdict(self, recurse=False), plant=plant).slopes()
            scale = abs(next(self.origin.figures()).value) / self._scale()
            if not is_summed or found[0].error <= _ROUGH * max(abs(found[0].value), _ROUGH * scale):
                return found
        return self.slopes()

    def slopes(self) -> list[Bounded]:
        at = functools.cache(self._figures)
        if self.is_trend:
            step = _TEST_STEP * self.setting
            return [(up - down) / Bounded(2 * step) for up, down in zip(at(step), at(-step), strict=True)]
        step = _STEP * self._scale()
        # A changed model may need simulating though the model itself does not.
        if not self.asker.used("simulation", self.solvers):
            at(step * (self._side(step) or 1))
        is_noisy = self.asker.used("simulation", self.solvers)
        step *= _SIMULATED_STEP / _STEP if is_noisy else 1
        return slopes(at, step, self._side(step), is_noisy)

    def _value(self, offset: float) -> float:
        """An interval is a short decimal, since its last digits would put it out of step with the other tests."""
        return float(f"{self.setting + offset:.12g}") if self.is_trend else self.setting + offset

    def _models(self, offset: float) -> dict[int, System]:
        return {0: named.with_values(self.parts, {self.name: self._value(offset)})}

    def _side(self, step: float) -> int:
        """Zero if the parameter can move both ways, and else the way that it can."""
        sides = []
        for side in (1, -1):
            with contextlib.suppress(ModelError):
                self._models(side * step)
                sides.append(side)
        if not sides:
            raise Unsupported("the model allows no value close by")
        return sum(sides)

    def _scale(self) -> float:
        path = named.locate(self.parts, self.name)[1]
        if named.is_share(path) or path == ("dormancy",):
            return max(self.setting, 1.0)
        if self.setting:
            return abs(self.setting)
        lives = [life for _, law in laws_in(self.parts.top) if 0 < (life := law.median()) < math.inf]
        typical = statistics.median(lives or [1.0])
        return 1 / typical if path[-1] == "rate" else typical

    def _figures(self, offset: float) -> list[Bounded]:
        estimate = self.asker.one(self._models(offset)[0], self.metric) if offset else self.origin
        self.solvers.append(estimate.solver)
        found = {figure[:2]: Bounded(*figure[2:]) for figure in estimate.figures()}
        for figure in self.origin.figures():
            if figure[:2] not in found and figure.value > figure.error + 10 * estimate.unlisted_error:
                raise Unsupported(f"the changed model has no {figure.key!r}")
        return [found.get(figure[:2], Bounded(0.0, estimate.unlisted_error)) for figure in self.origin.figures()]


@attrs.define(kw_only=True)
class _ModularCurve(_Curve):
    """The figures' changes to first order: each module's own, times the chance that the plant hangs on it."""

    plant: Modular

    def _models(self, offset: float) -> dict[int, System]:
        settings, homes = named.settings_of(self.parts, {self.name: self._value(offset)}), self.plant.homes
        modules = dict.fromkeys(homes[part] for part in settings)
        return {index: named.with_settings(self.plant.circuit.leaves[index], settings) for index in modules}

    def _figures(self, offset: float) -> list[Bounded]:
        plant, change, known = self.plant, Bounded(0.0), dict[Any, Any]()
        for index, module in self._models(offset).items():
            chances = plant.chances(module, known) if offset else plant.own[index]
            self.solvers.append(chances.solver)
            change += plant.critical[index] * chances.less(plant.own[index].as_exact())
        is_risk = self.metric.less_is_better
        return [figure if is_risk else Bounded(-figure.value, figure.error) for figure in plant.nodes.figures(change)]


def _opaque_laws(parts: Parts) -> list[str]:
    owners = dict.fromkeys(parts.labels[part] for part, law in laws_in(parts.top) if not named.has_parameters(law))
    return [f"Laws with no named parameters are left out, in {listing(list(owners))}."] if owners else []


def _least(estimate: Estimate) -> float:
    return min(figure.value for figure in estimate.figures())


def _size(value: float) -> float:
    return -1.0 if math.isnan(value) else abs(value)
