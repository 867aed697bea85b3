"""The sources of a model's uncertainty, and the changed models that their draws give."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.errors import ModelError, ModelWarning, listing, warn
from standby.distributions.named import fitted_arguments
from standby.files.analysis import ErrorFactor, stated_law
from standby.studies import parameters as named
from standby.studies.editing import Parts
from standby.systems.hashing import hashable
from standby.systems.system import System

# The arguments of laws that can be negative. The others are drawn in their logarithms.
_SIGNED = ("mean", "mu", "q")


class _Slot(NamedTuple):
    """A value of one part, which is set to the draw times `scale`."""

    part: System
    path: named.Path
    scale: float = 1.0


class Source(NamedTuple):
    """What is drawn as one: from a column of shares between 0 and 1 for each list of slots, a column of values."""

    label: str
    slots: list[list[_Slot]]
    drawn: Callable[[Array], Array]
    # Whether a chance that is drawn above 1 counts as 1.
    is_capped: bool = False


def sources_of(parts: Parts, laws: object) -> list[Source]:
    if not isinstance(laws, Mapping):
        raise ModelError(f"laws must be a dict of parameters' names and distributions, not {checks.brief(laws)}")
    stated = [_stated(parts, str(label), law) for label, law in laws.items()]
    labels: dict[tuple[System, named.Path], str] = {}
    for source in stated:
        for part, path, _ in source.slots[0]:
            if (other := labels.setdefault((part, named.canonical(part, path)), source.label)) != source.label:
                raise ModelError(f"{other} and {source.label} both give a law to one parameter of {part.label!r}")
    return [*stated, *_fits(parts, {(part, path[:-1]) for part, path in labels})]


def _stated(parts: Parts, label: str, law: Any) -> Source:
    law = stated_law(law, label, "", label) if isinstance(law, Mapping) else law
    slots = []
    for name in label.split(" & "):
        named.check_continuous(parts, name)
        for part, ((path, _), *_) in named.settings_of(parts, {name: None}).items():
            if not (scale := named.value_at(part, path) if isinstance(law, ErrorFactor) else 1.0):
                raise ModelError(f"{name} is 0 in {part.label!r}, so it can have no error factor")
            slots.append(_Slot(part, path, scale))
    if isinstance(law, ErrorFactor):
        return Source(label, [slots], law.ratios, is_capped=True)
    if not callable(quantile := getattr(law, "ppf", None) or getattr(law, "icdf", None)):
        raise ModelError(f"{label} needs a distribution, such as LogNormal(...), not {checks.brief(law)}")
    return Source(label, [slots], quantile)


def _fits(parts: Parts, overridden: set[tuple[System, named.Path]]) -> Iterator[Source]:
    """Parts that were given the same fit are as uncertain as that one fit."""
    users: dict[Any, list[tuple[System, named.Path, Any]]] = defaultdict(list)
    for part in parts.all:
        for path, law in named.fitted_laws(part):
            if (part, path) not in overridden:
                users[hashable(law), law.covariance].append((part, path, law))
    names = {part: name for name, part in named.families(parts).items()}
    for own in users.values():
        law, shown = own[0][2], [user for user in own if user[0] in names] or own
        label = listing([".".join((names.get(part, part.label), *path)) for part, path, _ in shown])
        slots = [[_Slot(part, (*path, argument)) for part, path, _ in own] for argument in fitted_arguments(law)]
        yield Source(label, slots, functools.partial(_around_the_fit, law))


def _around_the_fit(law: Any, shares: Array) -> Array:
    """Normal in each argument, or in its logarithm if it must be positive, with the fit's covariance."""
    from scipy.special import ndtri

    given = checks.arguments(law)
    centre, is_signed = np.array([[given[name], name in _SIGNED] for name in fitted_arguments(law)], dtype=float).T
    units = np.where(is_signed, 1.0, centre)
    variances, directions = np.linalg.eigh(np.array(law.covariance) / np.outer(units, units))
    moves = ndtri(shares) * np.sqrt(np.maximum(variances, 0.0)) @ directions.T
    return np.asarray(np.where(is_signed, centre + moves, centre * np.exp(np.where(is_signed, 0.0, moves))))


def drawn_models(system: System, sources: list[Source], shares: list[Array]) -> list[System]:
    columns: list[tuple[_Slot, list[float]]] = []
    for source, own in zip(sources, shares, strict=True):
        capped = 0
        for slots, drawn in zip(source.slots, np.asarray(source.drawn(own), dtype=float).T, strict=True):
            for slot in slots:
                most = 1.0 if source.is_capped and named.is_share(slot.path) else np.inf
                capped = max(capped, int((slot.scale * drawn > most).sum()))
                columns.append((slot, np.minimum(slot.scale * drawn, most).tolist()))
        if capped:
            warn(f"{capped} of {len(own):,} draws of {source.label} are above 1, and count as 1", ModelWarning)
    models = []
    for draw in range(len(shares[0])):
        settings: named.Settings = defaultdict(list)
        for slot, values in columns:
            settings[slot.part].append((slot.path, values[draw]))
        try:
            models.append(named.with_settings(system, settings))
        except ModelError as error:
            labels = listing([source.label for source in sources])
            raise ModelError(f"a draw from the laws of {labels} is no value that the model can have: {error}") from None
    return models
