"""The hooks through which plugins register."""

from collections.abc import Iterable

import pluggy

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
