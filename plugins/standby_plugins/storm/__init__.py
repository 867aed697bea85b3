"""The Storm model checker as a solver, through the model's Galileo export."""

import importlib.util

import attrs

from standby import Solution, Solver, System, Unsupported
from standby.extend import a_positive_number, hookimpl, must, plain

_flag_or_none = must("true, false or None", lambda value: value is None or isinstance(value, bool))


@attrs.frozen(kw_only=True)
class Storm(Solver):
    """The Storm model checker, as an outside witness on constant-rate models that Galileo can hold."""

    name = "storm"
    modular = False
    in_auto = False
    takes = frozenset({"priority", "trigger", "sequence", "mutual_exclusion", "with_rules", "failed_at_start"})
    time_limit: float = attrs.field(default=10.0, converter=plain, validator=a_positive_number)
    modules: bool | None = attrs.field(default=None, validator=_flag_or_none)

    def check(self, system: System) -> str | None:
        from standby_plugins.storm.job import job_for

        try:
            job_for(system)
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.storm.job import job_for
        from standby_plugins.storm.solution import StormSolution

        return StormSolution(job_for(system), self.time_limit, self.modules)


@hookimpl
def standby_solvers() -> list[type]:
    return [Storm] if importlib.util.find_spec("stormpy") else []
