"""A guess at the work that a model needs, made without searching its states."""

import math
from collections import Counter

from standby import Component, KOutOfN, Parallel, Series, SparePool, Standby, System


def estimated_seconds(system: System) -> float:
    log_states, is_constant = 0.0, True
    pending, seen = [system], {system}
    for block in pending:
        pending += [child for child in block.children if child not in seen]
        seen.update(block.children)
        if isinstance(block, Component):
            is_constant = is_constant and block.life.erlang() is not None
        else:
            log_states += _log_states(block)
    return (0.02 if is_constant else 0.5) * (1 + math.exp(min(log_states, 50)) / 200)


def _log_states(block: System) -> float:
    """What one block's own components multiply the count of states by."""
    parts = [child for child in block.children if isinstance(child, Component)]
    if isinstance(block, Series):
        return 0.0
    if not isinstance(block, Standby | SparePool | KOutOfN | Parallel):
        return len(parts) * math.log(2)
    # Cold spares go one by one. Others fail in any order, and only like ones are merged.
    is_group = isinstance(block, Standby | SparePool)
    free = [part for part in parts if not is_group or part.repair or part.dormancy or part.standby_life]
    like = Counter(id(part.life) if part.life.erlang() is None else part.life.erlang() for part in free)
    most = len(block.parts) - block.k if isinstance(block, KOutOfN) else len(parts)
    return math.log(1 + len(parts) - len(free)) + sum(math.log(1 + min(count, most)) for count in like.values())
