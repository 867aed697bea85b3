"""The labels of states and of causes, which every solver shares so that their answers can be compared."""

import re
from collections.abc import Collection, Hashable, Sequence

from standby.solving.states.symmetry import Symmetry
from standby.systems.rules import Trigger, WithRules
from standby.systems.system import System, unique_labels
from standby.systems.wiring import Wiring, closure

CAUSES = ("switch", "switch_back", "standby_failure", "exhausted")
STATUSES = ("operating", "waiting", "in repair", "failed")
FAILED = "failed"


def cause_key(part: System, cause: str | None) -> str:
    """How `FailureModes` names the component, or the group and its cause, that brought a plant down."""
    return part.label if cause is None else f"{part.label}: {cause}"


class StateNames:
    """A label tells what each component is doing, counting those that are interchangeable.

    It leaves out what can no longer matter, such as the parts of a group that is down.
    """

    statuses = STATUSES
    # The causes of a group's failure.
    group_causes = CAUSES
    # The label of the state in which the system has failed.
    failed = FAILED

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.symmetry = Symmetry.of(wiring)
        families: dict[Hashable, list[int]] = {}
        for peers in self.symmetry.peers:
            families.setdefault(self.symmetry.settled.get(peers[0], peers[0]), []).extend(peers)
        # The components that a label counts together.
        self.families = [sorted(family) for family in families.values()]
        self._labels = unique_labels([part for part in wiring.parts if part])
        self._titles = [_title([self.name(node) for node in family]) for family in self.families]
        self._alone = wiring.self_contained()
        self._containers = wiring.containers()
        recovers = wiring.can_recover()
        # The blocks that stay down once they are down.
        self.final = [node for node, inside in enumerate(wiring.contents) if inside and not recovers[node]]
        # Through these a part acts on others, however little its own state matters.
        self._all_matter = wiring.uses("crew", "stops_when_down", "common_cause", "load_sharing", "recovers")
        self._moot: dict[tuple[frozenset[int], frozenset[int]], list[bool]] = {}
        # The nodes that each rule can act on.
        self._reach = [
            nodes[1:] if isinstance(rule, Trigger) else closure(wiring.inputs, nodes) for rule, nodes in wiring.rules
        ]

    def name(self, node: int) -> str:
        part = self.wiring.parts[node]
        return self._labels[part] if part else ""

    def causes(self) -> dict[tuple[int, str | None], str]:
        """The key of each way in which the system can end: a component, a group and one of its causes, or a trigger.

        The rules are numbered on from the nodes.
        """
        wiring = self.wiring
        if wiring.top in wiring.groups:
            return {(wiring.top, cause): cause for cause in CAUSES}
        exposed = {wiring.top}
        for node in reversed(range(len(wiring.parts))):
            if node in exposed and wiring.need[node]:
                exposed.update(wiring.inputs[node])
                exposed.update(() if isinstance(wiring.parts[node], WithRules) else wiring.contents[node])
        own = {
            (node, cause): cause_key(part, cause)
            for node in sorted(exposed)
            if not wiring.need[node] and (part := wiring.parts[node])
            for cause in (CAUSES if wiring.contents[node] else (None,))
        }
        return own | {
            (number, None): rule.label
            for (rule, _), (_, number, _, fails, *_) in zip(wiring.rules, wiring.rule_effects, strict=True)
            if exposed.intersection(fails)
        }

    def moot(self, ended: frozenset[int], safe: frozenset[int] = frozenset()) -> list[bool]:
        """For each node, whether it can no longer affect the system.

        The blocks in `ended` are down for good, and the priority blocks in `safe` can no longer fail by their parts.
        """
        if self._all_matter:
            return [False] * len(self.wiring.parts)
        if (ended, safe) not in self._moot:
            watched: set[int] = set()
            while more := self._watched(moot := self._unread(ended, safe, watched), ended) - watched:
                watched |= more
            if len(self._moot) > 1000:
                self._moot.clear()
            self._moot[ended, safe] = moot
        return self._moot[ended, safe]

    def _unread(self, ended: frozenset[int], safe: frozenset[int], watched: set[int]) -> list[bool]:
        wiring, closed = self.wiring, ended | safe
        moot, sealed = [False] * len(wiring.parts), [False] * len(wiring.parts)
        for node in reversed(range(wiring.top)):
            over = self._containers[node]
            sealed[node] = any(sealed[up] or (self._alone[up] and (moot[up] or up in closed)) for up in over)
            # A group that shares a part acts on others through it, even when its own state is of no account.
            acts = node in watched or not (wiring.need[node] or self._alone[node] or sealed[node] or node in ended)
            moot[node] = not acts and all(moot[up] or up in closed for up in wiring.parents[node])
        return moot

    def _watched(self, moot: list[bool], ended: frozenset[int]) -> set[int]:
        """The nodes that matter through a rule which can still act."""
        watched: set[int] = set()
        for (rule, nodes), reach in zip(self.wiring.rules, self._reach, strict=True):
            if not all(moot[node] or node in ended for node in reach):
                watched.update(nodes[:1] if isinstance(rule, Trigger) else nodes)
        return watched

    def label(
        self,
        counts: Sequence[Sequence[int]],
        dead_switches: Collection[int],
        down: Collection[int],
        safe: Collection[int] = (),
    ) -> str:
        """`counts` has a row for each family and a column for each status. The others hold nodes.

        `safe` has the priority blocks whose parts have gone down in the wrong order.
        """
        ended = frozenset(node for node in self.final if node in down)
        spared = frozenset(node for node in self.final if node in safe) - ended
        moot = self.moot(ended, spared)
        phrases = []
        for family, title, row in zip(self.families, self._titles, counts, strict=True):
            if not moot[family[0]]:
                held = [(count, status) for count, status in zip(row, STATUSES, strict=True) if count]
                tally = ", ".join(f"{count} {status}" for count, status in held)
                phrases.append(f"{title} {held[0][1]}" if len(family) == 1 else f"{title}: {tally}")
        live = [node for node in sorted(dead_switches) if not moot[node] and node not in ended]
        phrases += ["switch dead" if node == self.wiring.top else f"{self.name(node)} switch dead" for node in live]
        phrases += [f"{self.name(node)} down" for node in sorted(ended) if not moot[node]]
        phrases += [f"{self.name(node)} safe" for node in sorted(spared) if not moot[node]]
        return "; ".join(phrases)


def _title(names: list[str]) -> str:
    """The names, with each run of numbered copies cut to its ends: "pump1..pump5, spare"."""
    runs: list[list[str]] = []
    expected = None
    for name in names:
        if name == expected:
            runs[-1][1:] = [name]
        else:
            runs.append([name])
        numbered = re.fullmatch(r"(.*?)([0-9]{1,9})", name)
        expected = numbered and f"{numbered[1]}{int(numbered[2]) + 1}"
    return ", ".join("..".join(run) for run in runs)
