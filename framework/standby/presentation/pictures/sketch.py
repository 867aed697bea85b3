"""A diagram as boxes, wires and words. Lengths are in points, and y grows downwards."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.text import Text

from standby.presentation.pictures import canvas
from standby.presentation.pictures.lettering import FONT, lend_fonts, literal, text_width

Point = tuple[float, float]
INK = "#22272e"
# How wide a diagram may grow before it is folded.
ROOM = 720.0
_LEADING = 1.3


class Line(NamedTuple):
    words: str
    size: float = 9
    colour: str = INK


class Box(NamedTuple):
    width: float
    height: float
    fill: str = "none"
    edge: str = INK
    dashed: bool = False
    rounding: float = 3


class Wire(NamedTuple):
    points: Sequence[Point]
    dashed: bool = False
    arrow: bool = False
    colour: str = INK


class Words(NamedTuple):
    line: Line
    align: str


@attrs.define(eq=False)
class Sketch:
    """`entry` and `exit` are the heights at which wires meet its left and right edges."""

    width: float
    height: float
    entry: float = 0
    exit: float = 0
    marks: list[tuple[float, float, "Box | Wire | Words | Sketch"]] = attrs.Factory(list)

    def put(self, mark: "Box | Wire | Words | Sketch", x: float = 0, y: float = 0) -> None:
        self.marks.append((x, y, mark))

    def wire(self, *points: Point, dashed: bool = False, arrow: bool = False) -> None:
        self.put(Wire(points, dashed, arrow))


def text(lines: Sequence[Line], align: str = "left") -> Sketch:
    made = Sketch(max((text_width(line.words, line.size) for line in lines), default=0), 0)
    for line in lines:
        made.put(Words(line, align), made.width / 2 * (align == "center"), made.height + line.size)
        made.height += _LEADING * line.size
    return made


def card(lines: Sequence[Line], fill: str, edge: str = INK, dashed: bool = False, rounding: float = 3) -> Sketch:
    """Words in a box."""
    words = text(lines, "center")
    width, height = words.width + 12, words.height + 8
    made = Sketch(width, height, height / 2, height / 2)
    made.put(Box(width, height, fill, edge, dashed, rounding))
    made.put(words, 6, 4)
    return made


def draw(diagram: Sketch, key: Sketch, ax: Axes | None) -> Axes:
    """The diagram over its key: at full size on a new figure, or scaled to fit `ax`."""
    width, height = max(diagram.width, key.width) + 16, diagram.height + key.height + 26
    is_own = ax is None
    ax = canvas.axes(ax, height / 72, width / 72)
    if is_own:
        ax.figure.figure.set_layout_engine("none")
        ax.set_position((0, 0, 1, 1))
    ax.set(xlim=(0, width), ylim=(height, 0), aspect="equal")
    ax.set_axis_off()
    # Its dark lines must show on whatever colour the figure is saved with.
    ax.add_artist(Rectangle((0, 0), 1, 1, transform=ax.transAxes, facecolor="white", linewidth=0, zorder=-10))
    _paint(ax, diagram, (width - diagram.width) / 2, 8)
    _paint(ax, key, 8, diagram.height + 20)
    lend_fonts(ax)
    return ax


def _paint(ax: Axes, sketch: Sketch, left: float, top: float) -> None:
    for across, down, mark in sketch.marks:
        x, y = left + across, top + down
        if isinstance(mark, Sketch):
            _paint(ax, mark, x, y)
        elif isinstance(mark, Words):
            ax.add_artist(_ScaledText(x, y, mark))
        elif isinstance(mark, Box):
            box = FancyBboxPatch((x, y), mark.width, mark.height, f"round,pad=0,rounding_size={mark.rounding}")
            box.set(facecolor=mark.fill, edgecolor=mark.edge, linewidth=0.9, linestyle="--" if mark.dashed else "-")
            box.set_zorder(1 if mark.fill == "none" else 2.5)
            ax.add_artist(box)
        else:
            path = Path([(x + a, y + b) for a, b in mark.points])
            wire = (
                FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=9)
                if mark.arrow
                else PathPatch(path, fill=False)
            )
            wire.set(color=mark.colour, linewidth=0.9, linestyle="--" if mark.dashed else "-", zorder=2)
            ax.add_artist(wire)


class _ScaledText(Text):
    """Text that grows and shrinks with the axes, and so stays inside its box."""

    def __init__(self, x: float, y: float, words: Words) -> None:
        line = words.line
        super().__init__(x, y, literal(line.words), color=line.colour, size=line.size, family=FONT, usetex=False)
        self.set(horizontalalignment=words.align, in_layout=False, clip_on=False)
        self._full_size = line.size

    def draw(self, renderer: RendererBase) -> None:
        (start, _), (end, _) = self.get_transform().transform([(0, 0), (self._full_size, 0)])
        self.get_fontproperties().set_size(max(abs(end - start) * 72 / self.figure.dpi, 1))
        super().draw(renderer)
