"""What the rules over a set of components share."""

from collections.abc import Hashable, Iterable
from typing import Any, ClassVar

import attrs

from standby.base import checks
from standby.base.checks import listed
from standby.systems.component import Component
from standby.systems.part_checks import check_distinct, parts_list
from standby.systems.system import Rule


def numbers(expectation: str, most: float) -> checks.Validator:
    return checks.must(
        f"a list of one or more {expectation}",
        lambda given: isinstance(given, tuple) and given and all(checks.is_number(x) and 0 <= x <= most for x in given),
    )


@attrs.frozen(eq=False, repr=False)
class OverComponents(Rule):
    """A component can be in only one rule of each such kind."""

    _basic: ClassVar[tuple[str, ...]] = ("parts",)
    parts: tuple[Component, ...] = attrs.field(converter=listed, validator=parts_list)

    def _validate(self) -> None:
        if len(self.parts) < 2:
            checks.refuse(self, "it needs at least two components")
        for part in self.parts:
            if not isinstance(part, Component):
                checks.refuse(self, f"its parts must be components, but {part.label!r} is a block")
        check_distinct(self, self.parts)

    def _claims(self) -> Iterable[tuple[Hashable, Any, str]]:
        for part in self.parts:
            both = f"{{}} and {self.label!r}"
            yield (self.key, part), self, f"{part.name!r} can be in only one {type(self).__name__}, but is in {both}"
