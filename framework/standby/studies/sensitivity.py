"""How a metric moves with each parameter."""

import functools
import math
import statistics
from collections.abc import Callable, Iterable
from typing import Any

import attrs

from standby.base import checks
from standby.base.errors import ModelError, Unsupported, listing
from standby.metrics.life import Reliability, Unreliability
from standby.solving.estimate import Estimate
from standby.solving.modules import split
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies import parameters as named
from standby.studies.asking import Asker, caution, single, solvers_of
from standby.studies.bounded import UNKNOWN, Bounded
from standby.studies.editing import Parts
from standby.studies.stakes import AllStakes
from standby.studies.study import Study, study
from standby.systems.features import laws_in
from standby.systems.system import System, walk

# The first step, as a share of the parameter's scale. A simulation's noise needs a long one.
_STEP, _SIMULATED_STEP = 0.02, 0.2
_MOST_HALVINGS = 40
_MANY_MODULES = 6
_SETTLED = 1e-5
_ON_UNIT_SCALE = {
    "fail_on_demand",
    "fail_on_return",
    "fail_to_start",
    "failed_at_start",
    "dormancy",
    "weights",
    "beta",
    "mgl",
    "alpha",
}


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
    settings = named.parameters(system) if names is None else {name: _setting(parts, name) for name in names}
    for crew in named.crews(parts) if names is None else ():
        del settings[f"{crew}.size"]
    if not settings:
        raise ModelError("there is no parameter to vary")
    base = asker.one(system, metric)
    # The changes of a reliability near one are lost in its rounding, and the unreliability's are not.
    mirror = Unreliability(metric.t) if type(metric) is Reliability and _least(base) > 0.5 else None
    origin = asker.one(system, mirror) if mirror else base
    rows: list[dict[str, Any]] = []
    notes = _opaque_laws(parts) if names is None else []
    modules = _Modules(asker, parts, mirror or metric)
    for name, setting in settings.items():
        curve = modules.curve(name, setting) or _Curve(asker, parts, name, setting, mirror or metric, origin)
        try:
            slopes = curve.slopes()
        except Unsupported as refusal:
            caution(notes, f"No derivative in {name}: {str(refusal).rstrip('.')}")
            slopes = [UNKNOWN for _ in base.figures()]
        for figure, slope in zip(base.figures(), slopes, strict=True):
            slope = attrs.evolve(slope, value=0.0 - slope.value) if mirror else slope
            elasticity = slope * Bounded(setting) / Bounded(figure.value, figure.error)
            rows.append(
                {"parameter": name, "setting": setting, "metric": base.title(figure)}
                | slope.cells("derivative")
                | elasticity.cells("elasticity")
                | {"solver": solvers_of(curve.solvers)}
            )
    order = {base.title(figure): position for position, figure in enumerate(base.figures())}
    rows.sort(key=lambda row: (order[row["metric"]], -_size(row["elasticity"]), -_size(row["derivative"])))
    if not all(settings.values()):
        notes.append("A parameter that is zero has no elasticity to speak of: read its derivative.")
    return study(rows, [*notes, *asker.notes(rows)])


@attrs.define
class _Curve:
    """The metric's figures as functions of one parameter."""

    asker: Asker
    parts: Parts
    name: str
    setting: float
    metric: Metric
    origin: Estimate
    solvers: list[str] = attrs.Factory(lambda self: [self.origin.solver], takes_self=True)
    # What each figure's slope is multiplied by, if `parts` are those of one module.
    weights: list[Bounded] | None = None

    def slopes(self) -> list[Bounded]:
        at = functools.cache(self._figures)
        if not all(math.isfinite(figure.value) for figure in at(0.0)):
            raise Unsupported("the metric is not finite")
        step = _STEP * self._scale()
        # A changed model may need simulating though the model itself does not.
        if not self.asker.used("simulation", self.solvers):
            at(step * (self._side(step) or 1))
        is_noisy = self.asker.used("simulation", self.solvers)
        step *= _SIMULATED_STEP / _STEP if is_noisy else 1
        side = self._side(step)

        def differences(step: float) -> list[Bounded]:
            weights = {0.0: -3, side * step / 2: 4, side * step: -1} if side else {-step: -0.5, step: 0.5}
            terms = [[Bounded(weight) * figure for figure in at(offset)] for offset, weight in weights.items()]
            return [sum(each[1:], each[0]) / Bounded((side or 1) * step) for each in zip(*terms, strict=True)]

        def extrapolated(step: float) -> list[Bounded]:
            pairs = zip(differences(step), differences(step / 2), strict=True)
            return [Bounded(4 / 3) * fine - Bounded(1 / 3) * coarse for coarse, fine in pairs]

        def bends(step: float) -> list[Bounded]:
            trios = zip(at(-step), at(0.0), at(step), strict=True)
            return [(left + right - Bounded(2) * centre) / Bounded(step) for left, centre, right in trios]

        def are_smooth(step: float) -> list[bool]:
            """Central differences skip the setting itself, and so miss a kink or a narrow peak there."""
            if side:
                return [True for _ in at(0.0)]
            pairs = zip(bends(2 * step), bends(step), strict=True)
            return [not abs(fine.value) > 0.75 * abs(coarse.value) + fine.error for coarse, fine in pairs]

        found = _settled(differences if is_noisy else extrapolated, are_smooth, step)
        return [slope * weight for slope, weight in zip(found, self.weights, strict=True)] if self.weights else found

    def _model(self, offset: float) -> System:
        return named.with_values(self.parts, {self.name: self.setting + offset})

    def _side(self, step: float) -> int:
        """Zero if the parameter can move both ways, and else the way that it can."""
        sides = []
        for side in (1, -1):
            try:
                self._model(side * step)
                sides.append(side)
            except ModelError:
                continue
        if not sides:
            raise Unsupported("the model allows no value close by")
        return sum(sides)

    def _scale(self) -> float:
        path = named.locate(self.parts, self.name)[1]
        if _ON_UNIT_SCALE.intersection(path) or path == ("probability",):
            return max(self.setting, 1.0)
        if self.setting:
            return abs(self.setting)
        lives = [life for _, law in laws_in(self.parts.top) if 0 < (life := law.median()) < math.inf]
        typical = statistics.median(lives or [1.0])
        return 1 / typical if path[-1] == "rate" else typical

    def _figures(self, offset: float) -> list[Bounded]:
        estimate = self.asker.one(self._model(offset), self.metric) if offset else self.origin
        self.solvers.append(estimate.solver)
        found = {figure[:2]: Bounded(*figure[2:]) for figure in estimate.figures()}
        for figure in self.origin.figures():
            if figure[:2] not in found and figure.value > figure.error + 10 * estimate.unlisted_error:
                raise Unsupported(f"the changed model has no {figure.key!r}")
        return [found.get(figure[:2], Bounded(0.0, estimate.unlisted_error)) for figure in self.origin.figures()]


class _Modules:
    """The system's chance of failure is linear in each module's, so only the module that changes need be solved."""

    def __init__(self, asker: Asker, parts: Parts, metric: Metric) -> None:
        self._asker, self._parts, self._home = asker, parts, dict[System, int]()
        if not isinstance(metric, Reliability | Unreliability) or asker.solver != "auto":
            return
        self._circuit, self._risk = split(parts.top), Unreliability(metric.t)
        if len(self._circuit.leaves) < _MANY_MODULES:
            return
        self._home = {part: index for index, module in enumerate(self._circuit.leaves) for part in walk(module)}
        found = [asker.many(module, [Reliability(metric.t), self._risk]) for module in self._circuit.leaves]
        self._origins, self._sign = (
            [down for _, down in found],
            Bounded(1.0 if isinstance(metric, Unreliability) else -1.0),
        )
        ups, downs = ([[Bounded(*figure[2:]) for figure in pair[side].figures()] for pair in found] for side in (0, 1))
        columns = zip(zip(*ups, strict=True), zip(*downs, strict=True), strict=True)
        self._structures = [AllStakes(self._circuit, up, down) for up, down in columns]

    def curve(self, name: str, setting: float) -> _Curve | None:
        found = named.locate(self._parts, name)[0] if self._home else []
        if len(homes := {self._home.get(part) for part in found}) != 1 or (index := homes.pop()) is None:
            return None
        if any(part.name is None for part in found):
            return None
        weights = [self._sign * structure.of(index).critical for structure in self._structures]
        module = Parts(self._circuit.leaves[index])
        return _Curve(self._asker, module, name, setting, self._risk, self._origins[index], weights=weights)


def _settled(
    slopes: Callable[[float], list[Bounded]], are_smooth: Callable[[float], list[bool]], step: float
) -> list[Bounded]:
    """Halve the step until each slope changes by less than its noise. The last change joins its error."""
    before = slopes(step)
    done: dict[int, Bounded] = {}
    changes: list[list[float]] = [[] for _ in before]
    kinks = [0] * len(before)
    for halvings in range(1, _MOST_HALVINGS):
        now, smooth = slopes(step / 2**halvings), are_smooth(step / 2**halvings)
        if not all(math.isfinite(slope.value) for slope in now):
            raise Unsupported("the metric is not finite close by")
        for index, (old, new) in enumerate(zip(before, now, strict=True)):
            change = abs(new.value - old.value)
            changes[index].append(change)
            # An approximate solver's noise is unknown, so there is no telling when to stop.
            is_still = change <= max(_SETTLED * abs(new.value), new.error) or math.isnan(new.error)
            # A slope that has only ever run away has not settled: it has been drowned by the noise.
            runs_away = halvings > 8 and changes[index] == sorted(changes[index])
            kinks[index] += is_still and not smooth[index] and bool(new.value)
            if kinks[index] > 8:
                raise Unsupported("the metric has a kink there, with another slope on each side")
            if is_still and smooth[index] and not runs_away:
                # Where noise rules, the longer step has less of it.
                fine, coarse = Bounded(new.value, new.error + change), Bounded(old.value, old.error + 2 * change)
                done.setdefault(index, coarse if coarse.error < fine.error else fine)
        if len(done) == len(now):
            return [done[index] for index in range(len(now))]
        if halvings > 8 and any(
            index not in done and slope.error > abs(slope.value) for index, slope in enumerate(now)
        ):
            break
        before = now
    raise Unsupported("the slope does not settle as the step shrinks, and may be infinite")


def _setting(parts: Parts, name: str) -> float:
    values = named.values_of(parts, name)
    if name.endswith(".size"):
        raise ModelError(f"{name} is not a continuous number, so it has no derivative; sweep it instead")
    found, path = named.locate(parts, name)
    values = [0 if value is None and path == ("dormancy",) else value for value in values]
    if not checks.is_number(values[0]) or path[0] in ("k", "activation", "count") or path[-1] in ("size", "priority"):
        raise ModelError(f"{name} is not a continuous number, so it has no derivative; sweep it instead")
    if any(value != values[0] for value in values):
        raise ModelError(f"{name} differs between {listing([part.label for part in found])}: name them singly")
    # A value that the part cannot have even now, as a dormancy beside a standby life, is the caller's mistake.
    named.with_values(parts, {name: values[0]})
    return float(values[0])


def _opaque_laws(parts: Parts) -> list[str]:
    owners = dict.fromkeys(parts.labels[part] for part, law in laws_in(parts.top) if not named.has_parameters(law))
    return [f"Laws with no named parameters are left out, in {listing(list(owners))}."] if owners else []


def _least(estimate: Estimate) -> float:
    return min(figure.value for figure in estimate.figures())


def _size(value: float) -> float:
    return -1.0 if math.isnan(value) else abs(value)
