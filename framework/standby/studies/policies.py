"""Which policy: when to call spares, in which order, and what waiting does to them."""

import functools
import itertools
import math
from collections.abc import Hashable, Iterable
from typing import Any

from standby.base import checks
from standby.base.errors import ModelError
from standby.solving.modules import likeness
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies.asking import Asker, one_figure, single
from standby.studies.bounded import Bounded
from standby.studies.editing import Parts
from standby.studies.study import Study, study
from standby.systems.component import Component
from standby.systems.features import is_restored
from standby.systems.groups import SparePool
from standby.systems.rewriting import edited, evolved
from standby.systems.static import KOutOfN, Parallel, Series
from standby.systems.system import System, walk
from standby.systems.wiring import Circuit

_MOST_POLICIES = 200
_MOST_ORDERS = 720
_MOST_SEARCHED_PLACES = 12


def rank_policies(
    system: System,
    metric: Metric,
    policies: Iterable[Any] | None = None,
    *,
    group: str | System | None = None,
    solver: str | Solver = "auto",
    **options: Any,
) -> Study:
    """A pool's values of `activation`, the best first: all of them, or those in `policies`."""
    pool = Parts(as_system(system)).group(group, SparePool, "spare pool")
    listed, notes = _policies(pool) if policies is None else (checks.listed(policies), [])
    if not isinstance(listed, tuple) or not listed:
        raise ModelError(f"policies must be a list of one or more activations, not {checks.brief(policies)}")
    models = {}
    for policy in listed:
        activation = evolved(pool, activation=policy).activation
        text = str(list(activation) if isinstance(activation, tuple) else activation)
        models[text] = edited(system, {pool: functools.partial(evolved, activation=activation)})
    return _ranking("activation", models, single(metric), Asker.of(system, solver, options), notes)


def rank_orders(
    system: System,
    metric: Metric,
    *,
    group: str | System | None = None,
    solver: str | Solver = "auto",
    **options: Any,
) -> Study:
    """The orders in which a group can call its spares, the best first. Like spares keep their own order."""
    parts = Parts(as_system(system))
    chosen = parts.group(group)
    kinds: dict[Hashable, list[System]] = {}
    for spare in chosen.spares:
        is_shared = any(len(parts.parents[part]) > 1 for part in walk(spare))
        kinds.setdefault(spare if is_shared else likeness(spare), []).append(spare)
    count = math.factorial(len(chosen.spares)) // math.prod(math.factorial(len(like)) for like in kinds.values())
    if count > _MOST_ORDERS:
        raise ModelError(f"the spares of {parts.labels[chosen]!r} have more than {_MOST_ORDERS} different orders")
    orders: list[tuple[System, ...]] = [()]
    for _ in chosen.spares:
        following = (
            (order, next((s for s in like if s not in order), None)) for order in orders for like in kinds.values()
        )
        orders = [(*order, spare) for order, spare in following if spare]
    models = {
        ", ".join(parts.labels[spare] for spare in order): edited(
            system, {chosen: functools.partial(evolved, spares=order)}
        )
        for order in orders
    }
    return _ranking("order", models, single(metric), Asker.of(system, solver, options), [])


def aging_spread(system: System, metric: Metric, *, solver: str | Solver = "auto", **options: Any) -> Study:
    """The metric with no, partial and full aging of every part that waits, and which of them is the most cautious."""
    parts, metric, asker = Parts(as_system(system)), single(metric), Asker.of(system, solver, options)
    waiting = [part for part in parts.grouped if isinstance(part, Component)]
    if not waiting:
        raise ModelError("the model has no group, so nothing in it waits")
    models = {
        aging: edited(system, dict.fromkeys(waiting, functools.partial(evolved, aging=aging)))
        for aging in ("none", "partial", "full")
    }
    rows = _rows("aging", models, metric, asker)
    worst, _, best = sorted(rows, key=lambda row: _merit(row, metric).value)
    if _merit(best, metric).exceeds(_merit(worst, metric)):
        spread = abs(best["value"] - worst["value"])
        verdict = (
            f"The spread is {spread:.3g}: {best['aging']!r} is the most hopeful, and {worst['aging']!r} the least."
        )
    else:
        verdict = "The three cannot be told apart within their errors."
    return study(rows, [verdict, *asker.notes(rows)])


def _policies(pool: SparePool) -> tuple[tuple[Any, ...], list[str]]:
    size, calls = len(pool.places), max(len(pool.spares), 1)
    is_vote = isinstance(pool.structure, KOutOfN | Parallel | Series) and pool.structure.children == pool.places
    levels = range(size, _fewest_places(pool, is_vote) - 1, -1)
    # In a vote with no repair, the count of working places never rises, so a rising list acts as a level one.
    only_falls = is_vote and not is_restored(pool)
    every = (
        itertools.combinations_with_replacement(levels, calls)
        if only_falls
        else itertools.product(levels, repeat=calls)
    )
    lists, notes = list(itertools.islice(every, _MOST_POLICIES + 1)), []
    if len(lists) > _MOST_POLICIES:
        lists = [(level,) for level in levels]
        notes = [f"There are over {_MOST_POLICIES} policies, so only those with one level for all spares are ranked."]
    words = {size: "immediate", levels[-1]: "late"}
    return tuple(each if len(set(each)) > 1 else words.get(each[0], each[0]) for each in lists), notes


def _fewest_places(pool: SparePool, is_vote: bool) -> int:
    """How few places can keep the structure up. Up to this count, an activation is "late"."""
    circuit, size = Circuit.of(pool.structure), len(pool.places)
    if is_vote:
        return next(count for count in range(1, size + 1) if circuit.works([n < count for n in range(size)]))
    if size > _MOST_SEARCHED_PLACES:
        return 1
    return min(sum(up) for up in itertools.product((False, True), repeat=size) if circuit.works(up))


def _rows(column: str, models: dict[str, System], metric: Metric, asker: Asker) -> list[dict[str, Any]]:
    rows = []
    for choice, model in models.items():
        figure = one_figure(estimate := asker.one(model, metric))
        value = Bounded(figure.value, figure.error).cells("value")
        rows.append({column: choice, "metric": estimate.title(figure), **value, "solver": estimate.solver})
    return rows


def _merit(row: dict[str, Any], metric: Metric) -> Bounded:
    return Bounded(-row["value"] if metric.less_is_better else row["value"], row["error"])


def _ranking(column: str, models: dict[str, System], metric: Metric, asker: Asker, notes: list[str]) -> Study:
    rows = _rows(column, models, metric, asker)
    # An approximate value has no error to go by, so it is ranked as it stands.
    merits = [_merit(row | {"error": 0.0} if math.isnan(row["error"]) else row, metric) for row in rows]
    ranks = [1 + sum(other.exceeds(merit) for other in merits) for merit in merits]
    order = sorted(range(len(rows)), key=lambda index: (ranks[index], -float(f"{merits[index].value:.10g}")))
    if len(set(ranks)) < len(ranks):
        notes = [*notes, "Choices of one rank cannot be told apart within their errors."]
    return study([{"rank": ranks[index], **rows[index]} for index in order], [*notes, *asker.notes(rows)])
