"""Orders in which a decision diagram may ask about a circuit's leaves. A poor one can cost exponentially more."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from standby.systems.static import Gate

# The eigenvectors of a larger circuit take longer than its diagram.
_MOST_SPREAD = 2000


def other_orders(leaves: int, gates: Sequence[Gate]) -> list[list[int]]:
    """Those other than the declared one, the most promising first."""
    # With nothing shared, the declared order already keeps each block's parts together.
    if max(Counter(index for gate in gates for index in gate.inputs).values()) == 1:
        return []
    spread = [_spread(leaves, gates)] if leaves + len(gates) <= _MOST_SPREAD else []
    walks = [_depth_first(leaves, gates, ranks(leaves, gates)) for ranks in (_weighty_first, _small_first)]
    orders = [*(order[::-1] for order in spread), *walks, *spread]
    return [order for order in orders if order != sorted(order)]


def _depth_first(leaves: int, gates: Sequence[Gate], ranks: list[float]) -> list[int]:
    met: dict[int, None] = {}
    stack = [*range(leaves), leaves + len(gates) - 1]
    while stack:
        if (index := stack.pop()) not in met:
            met[index] = None
            stack += sorted(gates[index - leaves].inputs, key=ranks.__getitem__)[::-1] if index >= leaves else ()
    return [index for index in met if index < leaves]


def _weighty_first(leaves: int, gates: Sequence[Gate]) -> list[float]:
    """Each gate shares its weight out among its inputs, so what many gates read comes early."""
    ranks = [0.0] * (leaves + len(gates) - 1) + [-1.0]
    for index, gate in reversed(list(enumerate(gates, leaves))):
        for each in gate.inputs:
            ranks[each] += ranks[index] / len(gate.inputs)
    return ranks


def _small_first(leaves: int, gates: Sequence[Gate]) -> list[float]:
    """By the count of paths down to a leaf."""
    ranks = [1.0] * leaves
    for gate in gates:
        ranks.append(sum(ranks[each] for each in gate.inputs))
    return ranks


def _spread(leaves: int, gates: Sequence[Gate]) -> list[int]:
    """The leaves along the circuit's longest direction, by Fiedler's vector, so that close ones stay close."""
    links = np.zeros((leaves + len(gates),) * 2)
    for index, gate in enumerate(gates, leaves):
        # A wide gate says little about which of its inputs belong together.
        links[index, gate.inputs] = links[gate.inputs, index] = 1 / len(gate.inputs) ** 2
    strengths, directions = np.linalg.eigh(np.diag(links.sum(axis=0)) - links)
    order: list[int] = np.argsort(directions[:leaves, np.argmax(strengths > 1e-12)].round(9), kind="stable").tolist()
    return order
