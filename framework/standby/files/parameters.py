"""What the classes' constructors take, which is what a file's tables may hold."""

import functools
import inspect
import typing
from typing import Any, Literal

import attrs

from standby.systems.system import System


@attrs.frozen
class Parameter:
    hint: Any
    required: bool
    # What its validator asks, in JSON Schema.
    limits: dict[str, Any]

    @functools.cached_property
    def _mentions(self) -> list[Any]:
        found = [self.hint]
        for hint in found:
            found += typing.get_args(hint)
        return found

    def takes(self, kind: type) -> bool:
        """Whether the annotation names this class or a subclass, at any depth."""
        return any(isinstance(hint, type) and issubclass(hint, kind) for hint in self._mentions)

    @property
    def takes_numbers(self) -> bool:
        return int in self._mentions or float in self._mentions

    @property
    def words(self) -> list[str]:
        """The texts among which it chooses."""
        return [word for hint in self._mentions if typing.get_origin(hint) is Literal for word in typing.get_args(hint)]

    @property
    def record(self) -> type | None:
        """The attrs class, such as `Switch`, that a table stands for."""
        return next((hint for hint in self._mentions if isinstance(hint, type) and attrs.has(hint)), None)

    @property
    def is_list(self) -> bool:
        return typing.get_origin(self.hint) in (tuple, list)


@functools.cache
def parameters(cls: type) -> dict[str, Parameter]:
    """By name, without a part's own name, which is the name of its table."""
    hints = typing.get_type_hints(cls.__init__)  # type: ignore[misc]
    limits = {}
    for field in attrs.fields(cls) if attrs.has(cls) else ():
        hints[field.alias] = typing.get_type_hints(cls).get(field.name, float)
        limits[field.alias] = getattr(getattr(field.validator, "validator", field.validator), "schema", {})
    return {
        name: Parameter(hints.get(name, float), given.default is given.empty, limits.get(name, {}))
        for name, given in inspect.signature(cls).parameters.items()
        if not (issubclass(cls, System) and name == "name")
    }
