"""When a failed component or switch is next tested."""

from typing import Any

import numpy as np

from standby_plugins.monte_carlo.jit.compiling import compiled
from standby_plugins.monte_carlo.kernel.draws import as_typed
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.layout import World


def encode(model: Builder) -> None:
    for node, item in model.jobs.items():
        if item.inspection:
            model.set(node, first=item.inspection.start, interval=item.inspection.interval)


@compiled
def next_test(w: World, node: int) -> Any:
    """A test has a clock only while there is something for it to find. Tests at one time go in their clocks' order."""
    part, run = w.nodes[node], w.run
    count = max(np.ceil((run.now * (1 - 1e-15) - part.first) / part.interval), 0.0)
    time = as_typed(part.first + count * part.interval)
    if time == run.test_time and part.clock <= run.tested:
        time = as_typed(part.first + (count + 1) * part.interval)
    return max(time, run.now)
