"""What the authors of plugins need beyond the names in `standby`."""

from standby.base.arrays import Array
from standby.base.catching import caught_warnings
from standby.base.checks import count as a_count
from standby.base.checks import finite as a_number
from standby.base.checks import must, one_of, plain, whole
from standby.base.checks import positive as a_positive_number
from standby.base.checks import tolerance as a_tolerance
from standby.base.errors import printable, warn
from standby.base.hooks import hookimpl
from standby.base.progress import progress
from standby.distributions.distribution import elementwise, exact
from standby.files.formats import FileFormat
from standby.metrics.points import TimeMetric
from standby.numerics.chebyshev import chebyshev, panel_weights
from standby.numerics.quadrature import integrate
from standby.solving.curves import given_survival, shares_of, square_root
from standby.solving.law_solution import LawSolution
from standby.solving.past_failure import Level, PastFailure
from standby.solving.states.graph import StateGraph
from standby.solving.states.names import StateNames
from standby.systems.diagram import Diagram
from standby.systems.effects import Effect
from standby.systems.features import effects, features, laws_in
from standby.systems.rewriting import edited
from standby.systems.skeleton import restated_statically
from standby.systems.static import Gate
from standby.systems.wiring import Circuit, Wiring, closure

__all__ = [
    "Array",
    "Circuit",
    "Diagram",
    "Effect",
    "FileFormat",
    "Gate",
    "LawSolution",
    "Level",
    "PastFailure",
    "StateGraph",
    "StateNames",
    "TimeMetric",
    "Wiring",
    "a_count",
    "a_number",
    "a_positive_number",
    "a_tolerance",
    "caught_warnings",
    "chebyshev",
    "closure",
    "edited",
    "effects",
    "elementwise",
    "exact",
    "features",
    "given_survival",
    "hookimpl",
    "integrate",
    "laws_in",
    "must",
    "one_of",
    "panel_weights",
    "plain",
    "printable",
    "progress",
    "restated_statically",
    "shares_of",
    "square_root",
    "warn",
    "whole",
]
