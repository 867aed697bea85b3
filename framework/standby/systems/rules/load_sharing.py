"""Components that work harder when their fellows stop."""

import attrs

from standby.base.checks import listed
from standby.systems.effects import Effect, Naming
from standby.systems.rules.dependent import OverComponents, numbers


@attrs.frozen(eq=False, repr=False)
class LoadSharing(OverComponents):
    """While j of the `parts` are not operating, each one that operates ages at `speeds[j]`. The last entry repeats.

    It keeps the age that it has gathered. For a constant rate, the speed multiplies the rate.
    """

    key = "load_sharing"
    _basic = ("speeds",)
    speeds: tuple[float, ...] = attrs.field(converter=listed, validator=numbers("speeds, zero or more", 1e100))

    def _effect(self) -> Effect:
        return Effect(
            feature=self.key,
            owner=self,
            clause="shares a load",
            sentence=self._sentence,
            assumption="A part that shares a load keeps the age that it has gathered when its speed changes.",
            reads=self.parts,
            retimes=self.parts,
        )

    def _sentence(self, named: Naming) -> str:
        speeds = ", ".join(f"{speed:.12g}" for speed in self.speeds)
        return f"{named(self.parts)} share a load: with none, one, two ... of them stopped, the rest age at {speeds}"
