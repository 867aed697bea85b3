"""Blocks whose state follows from the states of their parts."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from standby.base import checks, limits
from standby.base.checks import listed
from standby.base.errors import ModelWarning, warn
from standby.systems.effects import Effect
from standby.systems.part_checks import parts_list
from standby.systems.system import System

_MOST_TABULATED_PARTS = 16


class Gate(NamedTuple):
    """Up when at least `need` of its inputs are up."""

    need: int
    inputs: tuple[int, ...]


@attrs.frozen(eq=False, repr=False)
class StaticBlock(System, ABC):
    """A block with no spares. A new kind is an `attrs.frozen` subclass that writes `works`.

    Any field may hold parts, alone or in tuples. To use the block in model files, give it a `key` and
    register it through the `standby_blocks` hook.
    """

    def __attrs_post_init__(self) -> None:
        for field in attrs.fields(type(self)):
            if field.init:
                object.__setattr__(self, field.name, _frozen(getattr(self, field.name)))
        System.__attrs_post_init__(self)

    def _describe(self) -> tuple[Effect, ...]:
        """Its gates say all that its fields do."""
        return ()

    def _validate(self) -> None:
        if not self.children:
            checks.refuse(self, "it needs at least one part")
        if type(self).gates is StaticBlock.gates:
            self.gates()

    @abstractmethod
    def works(self, up: Sequence[bool]) -> bool:
        """The structure function: whether the block is up, given whether each of `children` is.

        A part's failure must never bring the block up.
        """

    def gates(self) -> list[Gate]:
        """The structure function as voting gates, the last of which is the block.

        Inputs are numbered through `children` and then on through the earlier gates. The default tries every
        state of the parts, so a block with many parts overrides it.
        """
        size = len(self.children)
        if size > _MOST_TABULATED_PARTS:
            checks.refuse(self, f"with more than {_MOST_TABULATED_PARTS} parts, its class must write gates()")
        table = bytes(
            bool(self.works([bool(state >> bit & 1) for bit in reversed(range(size))])) for state in range(2**size)
        )
        if table[0] or not table[-1]:
            checks.refuse(self, "it must be up when all its parts are, and down when none is")
        gates: list[Gate] = []
        known: dict[bytes, int] = {}

        def add(need: int, *inputs: int) -> int:
            gates.append(Gate(need, inputs))
            return size + len(gates) - 1

        def wire(rows: bytes, part: int) -> int:
            if rows not in known:
                down, up = rows[: len(rows) // 2], rows[len(rows) // 2 :]
                if any(without > with_it for without, with_it in zip(down, up, strict=True)):
                    checks.refuse(self, f"the failure of {self.children[part].label!r} can bring it up")
                if down == up:
                    known[rows] = wire(up, part + 1)
                else:
                    through = part if all(up) else add(2, part, wire(up, part + 1))
                    known[rows] = add(1, through, wire(down, part + 1)) if any(down) else through
            return known[rows]

        add(1, wire(table, 0))
        return gates


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


@attrs.frozen(eq=False, repr=False)
class GateBlock(StaticBlock):
    """A built-in block, defined by its gates."""

    def works(self, up: Sequence[bool]) -> bool:
        states = list(up)
        for need, inputs in self.gates():
            states.append(sum(states[index] for index in inputs) >= need)
        return bool(states[-1])

    def _positions(self, *lists: Sequence[System]) -> list[tuple[int, ...]]:
        position = {child: index for index, child in enumerate(self.children)}
        return [tuple(position[part] for part in parts) for parts in lists]

    def _check_list(self, parts: Sequence[System], k: int = 1) -> None:
        StaticBlock._validate(self)
        if k > len(parts):
            checks.refuse(self, f"k is {k}, but there are only {len(parts)} parts")
        if len(parts) > len(self.children):
            repeated = Counter(parts).most_common(1)[0][0]
            warn(
                f"{self.label} lists {repeated.label!r} more than once, and equal names mean one physical "
                "part; for several like parts, use copies() or count",
                ModelWarning,
            )


@attrs.frozen(eq=False, repr=False)
class Series(GateBlock):
    """Up while all its parts are."""

    key = "series"
    parts: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)

    def _validate(self) -> None:
        self._check_list(self.parts)

    def gates(self) -> list[Gate]:
        return [Gate(len(self.parts), *self._positions(self.parts))]


@attrs.frozen(eq=False, repr=False)
class Parallel(GateBlock):
    """Up while any of its parts is. All of them operate."""

    key = "parallel"
    parts: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)

    def _validate(self) -> None:
        self._check_list(self.parts)

    def gates(self) -> list[Gate]:
        return [Gate(1, *self._positions(self.parts))]


@attrs.frozen(eq=False, repr=False)
class KOutOfN(GateBlock):
    """Up while at least `k` of its parts are."""

    key = "k_out_of_n"
    k: int = attrs.field(converter=checks.whole, validator=checks.count)
    parts: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)

    def _validate(self) -> None:
        self._check_list(self.parts, self.k)

    def gates(self) -> list[Gate]:
        return [Gate(self.k, *self._positions(self.parts))]


@attrs.frozen(eq=False, repr=False)
class Consecutive(GateBlock):
    """Parts in a line. Down when `k` neighbours are down."""

    key = "consecutive"
    k: int = attrs.field(converter=checks.whole, validator=checks.count)
    parts: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)

    def _validate(self) -> None:
        self._check_list(self.parts, self.k)
        if self.k * (len(self.parts) - self.k + 1) > limits.GATE_INPUTS:
            checks.refuse(self, f"k times the number of runs of k parts is limited to {limits.GATE_INPUTS:,}")

    def gates(self) -> list[Gate]:
        (line,) = self._positions(self.parts)
        runs = [Gate(1, line[start : start + self.k]) for start in range(len(line) - self.k + 1)]
        return _joined(runs, len(runs), len(self.children))


def _lists(value: Any) -> Any:
    outer = listed(value)
    return tuple(map(listed, outer)) if isinstance(outer, tuple) else outer


def _lists_of_parts(owner: Any, field: "attrs.Attribute[Any]", lists: Any) -> None:
    if not isinstance(lists, tuple) or not all(isinstance(parts, tuple) for parts in lists):
        checks.refuse(owner, f"{field.alias} must be a list of lists of parts")
    for number, parts in enumerate(lists, 1):
        parts_list(owner, field, parts)
        if not parts:
            checks.refuse(owner, f"entry {number} of {field.alias} is empty")


@attrs.frozen(eq=False, repr=False)
class PathSets(GateBlock):
    """Up while all the parts of at least one path are."""

    key = "path_sets"
    paths: tuple[tuple[System, ...], ...] = attrs.field(converter=_lists, validator=_lists_of_parts)

    def gates(self) -> list[Gate]:
        return _joined([Gate(len(path), path) for path in self._positions(*self.paths)], 1, len(self.children))


@attrs.frozen(eq=False, repr=False)
class CutSets(GateBlock):
    """Down when all the parts of at least one cut are."""

    key = "cut_sets"
    cuts: tuple[tuple[System, ...], ...] = attrs.field(converter=_lists, validator=_lists_of_parts)

    def gates(self) -> list[Gate]:
        cuts = [Gate(1, cut) for cut in self._positions(*self.cuts)]
        return _joined(cuts, len(cuts), len(self.children))


def _joined(gates: list[Gate], need: int, first: int) -> list[Gate]:
    return [*gates, Gate(need, tuple(range(first, first + len(gates))))]
