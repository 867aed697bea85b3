"""The look-up of what plugins provide. A broken plugin is reported and left out."""

from __future__ import annotations

import contextlib
import functools
import inspect
import os
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from standby.base.checks import folded
from standby.base.errors import OptionError, PluginWarning, suggest, warn

if TYPE_CHECKING:
    from importlib import metadata

    import pluggy

KINDS = ("solvers", "laws", "blocks", "metrics", "formats")
# The built-in names that no outsider can take. Any other gives way, since a program may have had it before we did.
_RESERVED = {
    "solvers": "age-grid laplace markov monte-carlo pearson rectangle signature storm",
    "laws": "exponential weibull gamma lognormal normal rayleigh fixed tabulated mixture used pearson",
    "blocks": "series parallel k_out_of_n path_sets cut_sets consecutive network standby spare_pool priority_and "
    "priority_or trigger sequence mutual_exclusion with_rules",
    "metrics": "reliability unreliability density hazard_rate mttf standard_deviation mean_residual_life design_life "
    "interquartile_range state_probabilities chance_of_visiting failure_modes signature survival_signature "
    "minimal_path_sets minimal_cut_sets spare_places",
    "formats": ".toml .json .dft",
}
_callers_off: ContextVar[frozenset[str] | None] = ContextVar("callers_off", default=None)


class Registry:
    def __init__(self, entries: Iterable[metadata.EntryPoint]) -> None:
        self.classes: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}
        # The plugin that each class came from, or None for one that a script registered.
        self._origins: dict[tuple[str, str], str | None] = {}
        self.built_in: dict[tuple[str, str], Any] = {}
        self.problems: list[str] = []
        # A name is listed once for each time that it is switched off, since `with` blocks in threads may overlap.
        self.off = os.environ.get("STANDBY_SWITCH_OFF", "").replace(",", " ").split()
        import pluggy

        from standby.base.hooks import Hooks

        manager = pluggy.PluginManager("standby")
        manager.add_hookspecs(Hooks)
        # The built-in plugins go first, so that no outsider can take their names.
        for number, entry in enumerate(sorted(entries, key=lambda entry: (_is_outside(entry), entry.name))):
            if not (entry.name in self.off and _is_outside(entry)):
                with self._contained(f"the plugin {entry.name!r} was left out"):
                    self._load(manager, entry, f"{number} {entry.name}")

    def _load(self, manager: pluggy.PluginManager, entry: metadata.EntryPoint, unique_name: str) -> None:
        """pluggy's own loader and hook calls would stop at the first plugin that raises."""
        plugin = entry.load()
        try:
            manager.register(plugin, unique_name)
            manager.check_pending()
            hooks = [
                (kind, hook) for kind in KINDS for hook in getattr(manager.hook, f"standby_{kind}").get_hookimpls()
            ]
            offered = [(kind, list(hook.function())) for kind, hook in hooks]
        finally:
            manager.unregister(name=unique_name)
        if not offered:
            raise OptionError("it has no hook; mark its functions with standby.extend.hookimpl")
        for kind, classes in offered:
            for cls in classes:
                with self._contained(f"the plugin {entry.name!r} had {getattr(cls, '__name__', cls)!r} left out"):
                    name = self.add(kind, cls, entry.name)
                    if not _is_outside(entry):
                        self.built_in[kind, name] = cls

    @contextlib.contextmanager
    def _contained(self, what: str) -> Any:
        try:
            yield
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, OptionError) else f"{type(error).__name__}: {error}"
            self.problems.append(f"{what}: {cause}")

    def add(self, kind: str, cls: Any, origin: str | None) -> str:
        """Returns the name that the class goes by."""
        attribute = "name" if kind == "solvers" else "key"
        if not isinstance(cls, type) or getattr(cls, "_plugin_kind", None) != kind:
            raise OptionError(f"it is not a class of {kind}" + "; give the class itself" * (not isinstance(cls, type)))
        if inspect.isabstract(cls):
            raise OptionError(f"it does not write {' and '.join(sorted(vars(cls)['__abstractmethods__']))}")
        name = getattr(cls, attribute, None)
        if not isinstance(name, str) or not name.strip():
            raise OptionError(f"it needs a `{attribute}`, a class attribute with some text and no annotation")
        if self.classes[kind].get(name) is cls:
            return name
        # A script may register a class again, as when a notebook's cell is run twice.
        owner = "core" if name == "auto" else self._origins.get((kind, name))
        gives_way = self.classes[kind].get(name) is self.built_in.get((kind, name))
        if owner is not None and (name in ["auto", *_RESERVED[kind].split()] or not gives_way):
            raise OptionError(f"the {attribute} {name!r} is taken by the plugin {owner!r}")
        if kind in ("solvers", "formats"):
            cls()
        # Files match a key in any spelling, so ours gives way in all of them.
        for other in [other for other in self.classes[kind] if other != name and folded(other) == folded(name)]:
            if other not in _RESERVED[kind].split() and self.classes[kind][other] is self.built_in.get((kind, other)):
                del self.classes[kind][other]
        self.classes[kind][name], self._origins[kind, name] = cls, origin
        return name


def _is_outside(entry: metadata.EntryPoint) -> bool:
    return entry.value.partition(".")[0] not in ("standby", "standby_plugins")


@functools.cache
def _loaded() -> Registry:
    from importlib import metadata

    return Registry(metadata.entry_points(group="standby"))


def registry() -> Registry:
    is_first = not _loaded.cache_info().currsize
    found = _loaded()
    for problem in found.problems if is_first else ():
        warn(problem, PluginWarning)
    return found


def provided(kind: str) -> dict[str, Any]:
    """The classes of one kind by name, in the order of their plugins, without the solvers that are switched off."""
    classes = registry().classes[kind]
    if kind != "solvers":
        return classes
    off = switched_off()
    return {name: cls for name, cls in classes.items() if name not in off}


def switched_off() -> frozenset[str]:
    off = _callers_off.get()
    return frozenset(registry().off) if off is None else off


@contextlib.contextmanager
def as_in_caller(off: frozenset[str]) -> Iterator[None]:
    """For a job in a worker: just what its caller had `switched_off` is off, and in this thread alone."""
    token = _callers_off.set(off)
    try:
        yield
    finally:
        _callers_off.reset(token)


def register(cls: Any) -> Any:
    """Make a solver, law, block, metric or file format known in this process. It also works as a class decorator."""
    kind = getattr(cls, "_plugin_kind", None)
    try:
        if kind is None:
            raise OptionError("it is not a solver, a law, a static block, a metric or a file format")
        registry().add(kind, cls, None)
    except OptionError as error:
        raise OptionError(f"{getattr(cls, '__name__', cls)!r} cannot be registered: {error}") from None
    return cls


def switch_off(*solvers: str) -> contextlib.AbstractContextManager[Any]:
    """Leave these solvers out of "auto" and of comparisons: from now on, or in a `with` block, until its end."""
    found = registry()
    for name in solvers:
        if name not in found.classes["solvers"]:
            raise OptionError(f"there is no solver {name!r}; {suggest(name, found.classes['solvers'])}")
    restore = contextlib.ExitStack()
    for name in solvers:
        found.off.append(name)
        restore.callback(found.off.remove, name)
    return restore
