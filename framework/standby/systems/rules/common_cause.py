"""Components that fail together."""

import itertools
import math
from collections.abc import Container, Iterator
from fractions import Fraction

import attrs
from attrs.validators import optional

from standby.base import checks
from standby.base.checks import listed, plain
from standby.base.errors import Unsupported
from standby.distributions.derived import share_of
from standby.distributions.distribution import Distribution, exact
from standby.systems.component import Component
from standby.systems.effects import Effect, Naming
from standby.systems.hashing import hashable
from standby.systems.rewriting import evolved
from standby.systems.rules.dependent import OverComponents, numbers
from standby.systems.system import System

_factors = optional(numbers("numbers from 0 to 1", 1))
# The subsets of twelve components.
MOST_SETS = 4096


@attrs.frozen(eq=False, repr=False)
class CommonCause(OverComponents):
    """Splits the hazard of like components among their own failures and shocks that fail several at once.

    Give one of `beta`, the multiple Greek letters `mgl`, and `alpha`, the factors for tests that are not staggered.
    The chance `failed_at_start` is split by the same shares.
    """

    key = "common_cause"
    _basic = ("beta", "mgl", "alpha")
    beta: float | None = attrs.field(
        default=None, kw_only=True, converter=plain, validator=optional(checks.probability)
    )
    mgl: tuple[float, ...] | None = attrs.field(default=None, kw_only=True, converter=listed, validator=_factors)
    alpha: tuple[float, ...] | None = attrs.field(default=None, kw_only=True, converter=listed, validator=_factors)

    def _validate(self) -> None:
        super()._validate()
        size, first = len(self.parts), self.parts[0]
        if sum(given is not None for given in (self.beta, self.mgl, self.alpha)) != 1:
            checks.refuse(self, "give one of beta, mgl and alpha")
        if self.mgl and len(self.mgl) >= size:
            checks.refuse(self, f"mgl has {len(self.mgl)} factors, but {size} components have {size - 1} at most")
        if self.alpha and len(self.alpha) != size:
            checks.refuse(self, f"alpha needs a factor for each of the {size} components, but has {len(self.alpha)}")
        # Published factors are rounded, and only their proportions count.
        if self.alpha and abs(sum(self.alpha) - 1) > 0.02:
            checks.refuse(self, f"the alpha factors must add up to 1, not {sum(self.alpha):.6g}")
        for part in self.parts:
            if hashable(part.life) != hashable(first.life) or part.failed_at_start != first.failed_at_start:
                checks.refuse(self, f"{first.name!r} and {part.name!r} must have the same life and failed_at_start")
        if first.life.has_jumps or ((marks := first.life._landmarks()) and marks.end < math.inf):
            checks.refuse(self, f"the life {first.life!r} has an infinite hazard, which cannot be shared out")

    @property
    def shares(self) -> dict[int, Fraction]:
        """For each size k, the share of one component's hazard that each set of k has. Sizes with none are left out."""
        size = len(self.parts)
        if self.alpha:
            weights = {k: k * exact(factor) for k, factor in enumerate(self.alpha, 1)}
        elif self.mgl:
            letters = [Fraction(1), *map(exact, self.mgl), Fraction(0)]
            weights = {k: math.prod(letters[:k], start=Fraction(1)) * (1 - letters[k]) for k in range(1, len(letters))}
        else:
            weights = {1: 1 - exact(self.beta), size: exact(self.beta)}
        total = sum(weights.values())
        return {k: weight / total / math.comb(size - 1, k - 1) for k, weight in weights.items() if weight}

    def law(self, share: Fraction) -> Distribution:
        """The law with that share of the components' hazard."""
        return share_of(self.parts[0].life, share)

    def own_parts(self) -> list[Component]:
        """The components, with only the hazard and the chance that the shocks leave them."""
        share = self.shares.get(1, Fraction(0))
        life, chance = self.law(share), float(share * exact(self.parts[0].failed_at_start))
        return [evolved(part, life=life, failed_at_start=chance) for part in self.parts]

    def without(self, gone: Container[System]) -> "CommonCause | None":
        """The rule by which the other members fail just as they do under this one. None if fewer than two are left."""
        kept = tuple(part for part in self.parts if part not in gone)
        if len(kept) < 2:
            return None
        if self.beta is not None:
            return CommonCause(kept, beta=self.beta, name=self.name)
        lost, shares = len(self.parts) - len(kept), self.shares
        weights = [
            math.comb(len(kept), k) * sum(math.comb(lost, more) * shares.get(k + more, 0) for more in range(lost + 1))
            for k in range(1, len(kept) + 1)
        ]
        return CommonCause(kept, alpha=[float(weight / sum(weights)) for weight in weights], name=self.name)

    def sets(self) -> Iterator[tuple[tuple[int, ...], Fraction]]:
        """Each set that gets shocks, as positions in `parts`, with its share. Raises `Unsupported` if they are many."""
        shares = {k: share for k, share in self.shares.items() if k > 1}
        if sum(math.comb(len(self.parts), k) for k in shares) > MOST_SETS:
            raise Unsupported(f"{self.label!r} has more than {MOST_SETS:,} sets of components that fail together")
        for k, share in shares.items():
            yield from ((chosen, share) for chosen in itertools.combinations(range(len(self.parts)), k))

    def _effect(self) -> Effect:
        return Effect(
            feature=self.key,
            owner=self,
            clause="is a common cause",
            sentence=self._sentence,
            assumption="A common cause takes its share from its members' own failure rate. A shock fails the members "
            "that are up, waiting or not, one by one.",
            fails=self.parts,
            retimes=self.parts,
            is_ordered=True,
        )

    def _sentence(self, named: Naming) -> str:
        factors = ", ".join(f"{factor:.12g}" for factor in self.alpha or self.mgl or (self.beta or 0,))
        model = "the alpha factors" if self.alpha else "the multiple Greek letters" if self.mgl else "the beta factor"
        return f"{named(self.parts)} can fail together, with {model} {factors}"
