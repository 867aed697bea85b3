"""The plugin hooks, and the look-up of what plugins provide."""

import functools
from collections.abc import Iterable
from importlib import metadata
from typing import Any

import pluggy

from standby.base.errors import warn

hookimpl = pluggy.HookimplMarker("standby")
_hookspec = pluggy.HookspecMarker("standby")


class Hooks:
    """A plugin is a module in the entry-point group `standby` that implements some of these."""

    @_hookspec
    def standby_solvers(self) -> Iterable[type]:
        """`Solver` classes. Each is known by its `name`."""
        return ()

    @_hookspec
    def standby_laws(self) -> Iterable[type]:
        """`Distribution` classes. A file names one by its `key`, after `law =`."""
        return ()

    @_hookspec
    def standby_blocks(self) -> Iterable[type]:
        """`StaticBlock` classes. A file names one by its `key`, after `type =`."""
        return ()

    @_hookspec
    def standby_metrics(self) -> Iterable[type]:
        """`Metric` classes. The command line names one by its `key`, after `--metric`."""
        return ()

    @_hookspec
    def standby_formats(self) -> Iterable[type]:
        """`FileFormat` classes. Each reads and writes the files whose suffix is its `key`."""
        return ()


@functools.cache
def manager() -> pluggy.PluginManager:
    plugins = pluggy.PluginManager("standby")
    plugins.add_hookspecs(Hooks)
    # The built-in plugins go first, so that no outsider can take their names.
    entries = sorted(metadata.entry_points(group="standby"), key=lambda e: (_is_outside(e), e.name))
    # pluggy's own loader would stop at the first plugin that raises.
    for entry in entries:
        try:
            _add(plugins, entry.load(), entry.name)
        except Exception as error:
            warn(f"the plugin {entry.name!r} was left out: {type(error).__name__}: {error}", RuntimeWarning)
    return plugins


def _is_outside(entry: metadata.EntryPoint) -> bool:
    return entry.dist is None or entry.dist.name != "standby"


def _add(plugins: pluggy.PluginManager, plugin: object, name: str) -> None:
    try:
        plugins.register(plugin, name)
        plugins.check_pending()
    except pluggy.PluginValidationError:
        plugins.unregister(plugin)
        raise


def provided(kind: str) -> dict[str, Any]:
    """The classes of one kind ("solvers", "laws", ...) by name, in the order of their plugins."""
    found: dict[str, Any] = {}
    for classes in reversed(getattr(manager().hook, f"standby_{kind}")()):
        for cls in classes:
            found.setdefault(cls.name if kind == "solvers" else cls.key, cls)
    return found
