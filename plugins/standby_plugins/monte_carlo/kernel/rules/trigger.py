"""A failure that makes others due."""

from standby import Trigger
from standby_plugins.monte_carlo.jit.compiling import inlined
from standby_plugins.monte_carlo.kernel.clocks import make_due
from standby_plugins.monte_carlo.kernel.draws import happens
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.layout import World


def encode(model: Builder) -> None:
    """A TRIGGER watches its cause, and its places are the pairs of its dependents."""
    for number, (rule, nodes) in enumerate(model.wiring.rules):
        if isinstance(rule, Trigger):
            pairs = model.pairs[number]
            trigger = model.new(k.TRIGGER, chance=rule.probability, places=pairs.start, places_end=pairs.stop)
            model.parents[nodes[0]].append(trigger)
            model.nodes["group"][pairs] = nodes[0]


@inlined
def draw_dependents(w: World, trigger: int) -> None:
    """Which of them are up is judged later, since a call that is under way can still bring a group up."""
    if happens(w.run, w.nodes[trigger].chance):
        for pair in range(w.nodes[trigger].places, w.nodes[trigger].places_end):
            make_due(w, pair)
