"""The Markov chain of a model."""

import re
from collections import defaultdict
from fractions import Fraction

from matplotlib.axes import Axes

from standby.base import checks
from standby.base.errors import OptionError, Unsupported
from standby.presentation.pictures.canvas import ALARM, GREY
from standby.presentation.pictures.layers import Link, in_layers
from standby.presentation.pictures.lettering import wrapped
from standby.presentation.pictures.over_time import changes, naming
from standby.presentation.pictures.sketch import INK, ROOM, Line, Sketch, card, draw, text
from standby.presentation.pictures.style import default_style
from standby.presentation.pictures.wording import brief_law
from standby.solving.solve import as_system
from standby.solving.states.graph import StateGraph
from standby.systems.features import dynamic_rules
from standby.systems.system import System

# With more, the arrows into the failed state would hide the rest.
_MOST_FAILURE_ARROWS = 6
_MOST_ARROWS_PER_STATE = 3
# A rate, as the weight of each hazard that varies, and under None the constant part.
_Rate = dict[int | None, Fraction]


@default_style()
def state_diagram(system: System, *, max_states: int = 60, ax: Axes | None = None) -> Axes:
    """The states and the rates between them. Raises `Unsupported` if no chain is exact, or if it is too large.

    A new figure is as large as the diagram needs. On `ax`, the diagram is scaled to fit.
    """
    if not checks.is_count(checks.plain(max_states)):
        raise OptionError(f"max_states must be a whole number, 1 or more, not {checks.brief(max_states)}")
    try:
        graph = StateGraph.of(as_system(system), max_states)
    except Unsupported as refusal:
        raise Unsupported(f"the states cannot be listed: {refusal}") from None
    if all(target >= graph.size for target, _ in graph.start):
        raise Unsupported("the system is down at the start, so it has no states to draw")
    rates = _rates(graph)
    failures = {source: rate for (source, target), rate in rates.items() if target == graph.size}
    if len(rates) - len(failures) > _MOST_ARROWS_PER_STATE * max_states:
        raise Unsupported(f"the state diagram has too many arrows for max_states={max_states}")
    chances: dict[int, Fraction] = defaultdict(Fraction)
    for target, chance in graph.start:
        chances[min(target, graph.size)] += chance
    starts = [name for name, states in graph.labelled.items() if any(chances[state] for state in states)]
    key = [f"{naming(starts)} Numbers are rates."]
    as_arrows = len(failures) <= _MOST_FAILURE_ARROWS
    if not as_arrows:
        rates = {pair: rate for pair, rate in rates.items() if pair[1] < graph.size}
        key.append("A failure rate in red leads from its state to the system's failure.")
    if lost := chances[graph.size]:
        key.append(f"The system is down at the start with the chance {float(lost):.4g}.")
    if "priority" in dynamic_rules(system):
        key.append("A priority block is safe once its parts have gone down in a wrong order.")
    if len(graph.labelled) < graph.size:
        key.append("Phases of a state differ in what its name does not tell, such as a stage of wear.")
    # A rate is a node that comes just before the later of its two states.
    boxes = _states(graph, starts, chances, {} if as_arrows else failures)
    spots = {(state, 1, 0, 0): box for state, box in boxes.items()}
    if as_arrows and failures:
        spots[graph.size, 1, 0, 0] = card([Line("failed", 9, ALARM)], "#fde8e1", ALARM, rounding=8)
    arrows = []
    for (source, target), rate in rates.items():
        colour = ALARM if target == graph.size else INK
        spot = (max(source, target), 0, source, target)
        spots[spot] = card([Line(line, 7.5, colour) for line in wrapped(_text(rate), 24, 99)], "#ffffff", "none")
        arrows += [((source, 1, 0, 0), spot, False, colour), (spot, (target, 1, 0, 0), True, colour)]
    number = {spot: index for index, spot in enumerate(sorted(spots))}
    links = [Link(number[start], number[end], head, colour, spread=True) for start, end, head, colour in arrows]
    key += [
        f"h{index + 1}(t) is the hazard of {brief_law(law)} at the system's time."
        for index, law in enumerate(graph.hazards)
        if not isinstance(law, Fraction)
    ]
    lines = [Line(line, 7.5, GREY) for note in key for line in wrapped(note, 90)]
    return draw(in_layers([spots[spot] for spot in number], links, ROOM), text(lines), ax)


def _rates(graph: StateGraph) -> dict[tuple[int, int], _Rate]:
    """By source and target, with all the causes of failure as one target."""
    rates: dict[tuple[int, int], _Rate] = defaultdict(lambda: defaultdict(Fraction))
    for source, target, weight, index in graph.moves:
        hazard = graph.hazards[index]
        term, size = (None, weight * hazard) if isinstance(hazard, Fraction) else (index, weight)
        if size:
            rates[source, min(target, graph.size)][term] += size
    return rates


def _text(rate: _Rate) -> str:
    return " + ".join(
        f"{float(size):.4g}" if term is None else f"{float(size):.4g}·" * (size != 1) + f"h{term + 1}(t)"
        for term, size in rate.items()
    )


def _states(
    graph: StateGraph, starts: list[str], chances: dict[int, Fraction], failures: dict[int, _Rate]
) -> dict[int, Sketch]:
    boxes = {}
    for name, states in graph.labelled.items():
        phrases = changes(name, starts)
        if [name] == starts and name.count("; ") < 4:
            phrases = ["start:", *name.split("; ")]
        for phase, state in enumerate(states, 1):
            pieces = [piece for phrase in phrases for piece in re.split(r"(?<=:) (?=[0-9])", phrase)]
            lines = [Line(line, 8) for piece in pieces for line in wrapped(piece, 34, 4)]
            lines += [Line(f"phase {phase}", 7.5, GREY)] * (len(states) > 1)
            lines += [Line(f"start, with the chance {float(chances[state]):.4g}", 7.5, GREY)] * (0 < chances[state] < 1)
            if state in failures:
                lines += [Line(line, 7.5, ALARM) for line in wrapped(f"failure rate {_text(failures[state])}", 30, 4)]
            boxes[state] = card(lines, "#d9f0e3" if chances[state] else "#dcecf8", rounding=8)
    return boxes
