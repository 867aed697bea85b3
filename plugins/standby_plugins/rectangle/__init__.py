"""Lives of any law without repair, by composite-rectangle convolution (Liu, Ai and Wu 2024)."""

import attrs
from attrs.validators import optional

from standby import Component, Solution, Solver, SparePool, Standby, System, Unsupported
from standby.extend import a_positive_number, a_tolerance, hookimpl, plain
from standby.extend.numerics import hard_times


@attrs.frozen(kw_only=True)
class Rectangle(Solver):
    """Convolutions for standby groups and k-out-of-n pools with any laws and no repair."""

    name = "rectangle"
    rtol: float = attrs.field(default=1e-8, validator=a_tolerance)
    # With a step, the answer is the plain sum's, and `rtol` applies only to the measure of its error.
    step: float | None = attrs.field(default=None, converter=plain, validator=optional(a_positive_number))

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
        from standby_plugins.rectangle.laws import is_smooth

        # Each kink takes dozens of panels to close in. So does a narrow mode, which only `signature` takes better.
        has_rival = len(getattr(system, "spares", ())) <= 1
        lives = (part.life for part in system.children if isinstance(part, Component) and not part.life.erlang())
        kinks = hard_times(life for life in lives if has_rival or not is_smooth(life)).size
        return (0.025 + 0.001 * len(system.children)) * (1 + 20 * bool(kinks))

    @property
    def tolerance(self) -> float | None:
        return self.rtol if self.step is None else None


@hookimpl
def standby_solvers() -> list[type]:
    return [Rectangle]
