"""Keys for values that a user supplies."""

from collections.abc import Hashable
from typing import Any, cast


def hashable(value: Any) -> Hashable:
    """The value in a form that can be a key, even if it is a user's law with no hash."""
    try:
        hash(value)
    except TypeError:
        return _Unhashable(value)
    return cast(Hashable, value)


class _Unhashable:
    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return hash(type(self.value))

    def __eq__(self, other: object) -> bool:
        try:
            return isinstance(other, _Unhashable) and (self.value is other.value or bool(self.value == other.value))
        except ValueError:
            # It holds arrays, which have no plain equality.
            return False
