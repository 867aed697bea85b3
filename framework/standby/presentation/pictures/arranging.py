"""Joining sketches: in series, in parallel, in rows and in frames."""

import math
from collections.abc import Mapping, Sequence

from standby.presentation.pictures.canvas import GREY
from standby.presentation.pictures.sketch import Box, Line, Sketch, card, text

_GAP = 14.0
_TALLEST_COLUMN = 330.0


def switch() -> Sketch:
    return card([Line("S")], "#ffe9a8", rounding=9)


def in_series(parts: Sequence[Sketch], room: float) -> Sketch:
    """A chain that is too long for the room goes on in the next row."""
    rows = [_chain(row) for row in _rows(parts, room - 2 * _GAP)]
    if len(rows) == 1:
        return rows[0]
    made = Sketch(max(row.width for row in rows) + 2 * _GAP, 0, rows[0].entry)
    made.wire((0, made.entry), (_GAP, made.entry))
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        made.put(row, _GAP, made.height)
        end, made.exit = _GAP + row.width, made.height + row.exit
        made.height += row.height
        if following:
            lane, entry = made.height + 9, made.height + 18 + following.entry
            turn = [(end + 7, made.exit), (end + 7, lane), (5, lane), (5, entry)]
            made.wire((end, made.exit), *turn, (_GAP, entry))
            made.height += 18
        else:
            made.wire((end, made.exit), (made.width, made.exit))
    return made


def in_parallel(parts: Sequence[Sketch], room: float, switched: bool = False) -> Sketch:
    """A stack that is too tall is cut into columns, fed by a rail above and drained by a rail below.

    With `switched`, only the first part is connected, and the wires to the others are dashed.
    """
    fitting = int(room // (max(part.width for part in parts) + 3 * _GAP))
    count = max(1, min(fitting, math.ceil(sum(part.height + 8 for part in parts) / _TALLEST_COLUMN)))
    size = math.ceil(len(parts) / count)
    columns = [parts[start : start + size] for start in range(0, len(parts), size)]
    railed = len(columns) > 1
    made, x = Sketch(0, 0), _GAP / 2
    buses = []
    for column in columns:
        width, y = max(part.width for part in column) + 2 * _GAP, 10.0 * railed
        entries, exits = [], []
        for part in column:
            left, dashed = x + (width - part.width) / 2, switched and part is not parts[0]
            entries.append(y + part.entry)
            exits.append(y + part.exit)
            made.put(part, left, y)
            made.wire((x, entries[-1]), (left, entries[-1]), dashed=dashed)
            made.wire((left + part.width, exits[-1]), (x + width, exits[-1]))
            y += part.height + 8
        buses.append((x, entries, x + width, exits))
        made.height, x = max(made.height, y - 8 + 10 * railed), x + width + _GAP
    made.width = x - _GAP / 2
    for left, entries, right, exits in buses:
        made.wire((left, 0 if railed else entries[0]), (left, entries[-1]), dashed=switched)
        made.wire((right, exits[0]), (right, made.height if railed else exits[-1]))
    (first, entries, drain, _), (feed, _, last, exits) = buses[0], buses[-1]
    if railed:
        made.wire((first, 0), (feed, 0), dashed=switched)
        made.wire((drain, made.height), (last, made.height))
    made.entry = entries[0] if switched else (entries[0] + entries[-1]) / 2
    made.exit = exits[0] if switched else (exits[0] + exits[-1]) / 2
    made.wire((0, made.entry), (first, made.entry))
    made.wire((last, made.exit), (made.width, made.exit))
    return made


def in_rows(parts: Sequence[Sketch], room: float) -> Sketch:
    """In reading order, with no wires."""
    made = Sketch(0, -8)
    for row in _rows(parts, room):
        x, y = 0.0, made.height + 8
        for part in row:
            made.put(part, x, y)
            made.width, made.height = max(made.width, x + part.width), max(made.height, y + part.height)
            x += part.width + _GAP
    made.entry = made.exit = made.height / 2
    return made


def framed(inside: Sketch, title: Sequence[Line], wired: bool = True, edge: str = "#aab1b9") -> Sketch:
    """With `wired`, the wires go on through the frame to what is inside."""
    heading = text(title)
    width, top = max(inside.width, heading.width) + 16, heading.height + 11
    made = Sketch(width, top + inside.height + 8, top + inside.entry, top + inside.exit)
    left = (width - inside.width) / 2
    made.put(Box(made.width, made.height, edge=edge))
    made.put(heading, 8, 4)
    made.put(inside, left, top)
    if wired:
        made.wire((0, made.entry), (left, made.entry))
        made.wire((left + inside.width, made.exit), (width, made.exit))
    return made


def with_pool(structure: Sketch, spares: Sketch) -> Sketch:
    """The spares under the structure, with an arrow that leads up to it through the switch."""
    pool, symbol = framed(spares, [Line("spares, in the order of calls", 7.5, GREY)], wired=False), switch()
    width = max(structure.width, pool.width)
    made = Sketch(width, structure.height + 48 + pool.height, structure.entry, structure.exit)
    left, middle = (width - structure.width) / 2, width / 2
    made.put(structure, left)
    made.wire((0, made.entry), (left, made.entry))
    made.wire((left + structure.width, made.exit), (width, made.exit))
    made.put(pool, (width - pool.width) / 2, structure.height + 48)
    made.wire((middle, structure.height + 48), (middle, structure.height), arrow=True)
    made.put(symbol, middle - symbol.width / 2, structure.height + 18)
    return made


def with_shelves(main: Sketch, shelves: Mapping[str, Sketch]) -> Sketch:
    """The wires run through `main`. Under it is each shelf, in a frame with its title."""
    frames = [framed(shelf, [Line(title, 7.5, GREY)], wired=False) for title, shelf in shelves.items()]
    width = max(each.width for each in (main, *frames))
    made, left = Sketch(width, main.height, main.entry, main.exit), (width - main.width) / 2
    made.put(main, left)
    made.wire((0, made.entry), (left, made.entry))
    made.wire((left + main.width, made.exit), (width, made.exit))
    for frame in frames:
        made.put(frame, (width - frame.width) / 2, made.height + 10)
        made.height += frame.height + 10
    return made


def numbered(number: str, part: Sketch) -> Sketch:
    """The part under its place in an order."""
    badge = card([Line(number, 7.5)], "#eceef0", GREY, rounding=8)
    made = Sketch(max(badge.width, part.width), badge.height + 3 + part.height)
    made.put(badge)
    made.put(part, 0, badge.height + 3)
    return made


def _rows(parts: Sequence[Sketch], room: float) -> list[list[Sketch]]:
    rows: list[list[Sketch]] = [[]]
    for part in parts:
        if rows[-1] and sum(other.width + _GAP for other in rows[-1]) + part.width > room:
            rows.append([])
        rows[-1].append(part)
    return rows


def _chain(parts: Sequence[Sketch]) -> Sketch:
    tops, level = [], 0.0
    for part in parts:
        tops.append(level - part.entry)
        level = tops[-1] + part.exit
    highest = min(tops)
    made = Sketch(-_GAP, 0, -highest, level - highest)
    for index, (part, top) in enumerate(zip(parts, tops, strict=True)):
        y = top - highest
        if index:
            made.wire((made.width, y + part.entry), (made.width + _GAP, y + part.entry))
        made.put(part, made.width + _GAP, y)
        made.width, made.height = made.width + _GAP + part.width, max(made.height, y + part.height)
    return made
