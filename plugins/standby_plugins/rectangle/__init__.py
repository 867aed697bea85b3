"""Lives of any law without repair, by composite-rectangle convolution (Liu, Ai and Wu 2024)."""

import math

import attrs

from standby import Solution, Solver, SparePool, Standby, System, Unsupported
from standby.extend import a_tolerance, hookimpl, must


def _is_step(step: object) -> bool:
    return step is None or (isinstance(step, int | float) and not isinstance(step, bool) and 0 < step < math.inf)


@attrs.frozen(kw_only=True)
class Rectangle(Solver):
    """Convolutions for standby groups and k-out-of-n pools with any laws and no repair."""

    name = "rectangle"
    rtol: float = attrs.field(default=1e-8, validator=a_tolerance)
    # With a step, the answer is the plain sum's, and `rtol` applies only to the measure of its error.
    step: float | None = attrs.field(default=None, validator=must("a positive, finite number", _is_step))

    def check(self, system: System) -> str | None:
        from standby_plugins.rectangle.plan import read

        try:
            read(system)
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.rectangle.even import Plain
        from standby_plugins.rectangle.plan import read
        from standby_plugins.rectangle.solution import Refined

        plan = read(system)
        refined = Refined(plan, self.rtol, is_group=isinstance(system, Standby | SparePool))
        return refined if self.step is None else Plain(plan, self.step, refined)

    def cost(self, system: System) -> float:
        return 0.025 + 0.001 * len(system.children)

    @property
    def tolerance(self) -> float | None:
        return self.rtol if self.step is None else None


@hookimpl
def standby_solvers() -> list[type]:
    return [Rectangle]
