"""Reliability of systems with spares: one model, several solvers, honest errors.

The public names are those here and in `standby.plot`, `standby.extend` and `standby.testing`. The rest is private.
"""

import importlib
from typing import Any

from standby.base.errors import (
    AccuracyWarning,
    ModelError,
    ModelWarning,
    OptionError,
    PluginWarning,
    SolverError,
    Unsupported,
)
from standby.base.registry import provided as _provided
from standby.base.registry import register, switch_off
from standby.distributions.derived import CompetingRisks, Mixture, Used
from standby.distributions.distribution import Distribution
from standby.distributions.empirical import Discrete, Fixed, Tabulated
from standby.distributions.laws import (
    Exponential,
    Gamma,
    GeneralizedGamma,
    LogLogistic,
    LogNormal,
    Normal,
    Rayleigh,
    Uniform,
    Weibull,
)
from standby.files.reading import from_dict
from standby.files.storage import load, save
from standby.files.writing import to_dict
from standby.metrics.availability import (
    MTBF,
    Availability,
    ExpectedFailures,
    MeanAvailability,
    MeanDownTime,
    MeanUnavailability,
    MeanUpTime,
    Unavailability,
)
from standby.metrics.life import (
    B10,
    MTTF,
    Density,
    DesignLife,
    HazardRate,
    InterquartileRange,
    MeanResidualLife,
    Reliability,
    StandardDeviation,
    Unreliability,
)
from standby.metrics.states import ChanceOfVisiting, FailureModes, StateProbabilities
from standby.presentation.compare import compare
from standby.presentation.comparison import Comparison
from standby.solving.estimate import Estimate
from standby.solving.solution import Solution
from standby.solving.solve import lifetime, solve
from standby.solving.solver import Metric, Solver, get_solver
from standby.studies.allocation import Allocation, allocate
from standby.studies.cut_sets import cut_sets
from standby.studies.importance import importance
from standby.studies.observation import Observation
from standby.studies.parameters import parameters, with_parameters
from standby.studies.policies import aging_spread, rank_orders, rank_policies
from standby.studies.residual import life_left, remaining
from standby.studies.sensitivity import sensitivity
from standby.studies.spares import SparesNeeded, spares_needed
from standby.studies.study import Study
from standby.studies.sweep import sweep
from standby.studies.uncertainty import Uncertainty, uncertainty
from standby.systems.component import Component
from standby.systems.groups import SparePool, Standby, Switch
from standby.systems.maintenance import Crew, Inspection, Repair
from standby.systems.network import Network
from standby.systems.priority import PriorityAnd, PriorityOr
from standby.systems.rules import CommonCause, LoadSharing, MutualExclusion, Sequence, Trigger, WithRules
from standby.systems.static import Consecutive, CutSets, KOutOfN, Parallel, PathSets, Series, StaticBlock
from standby.systems.system import System

__all__ = [
    "B10",
    "MTBF",
    "MTTF",
    "AccuracyWarning",
    "Allocation",
    "Availability",
    "ChanceOfVisiting",
    "CommonCause",
    "Comparison",
    "CompetingRisks",
    "Component",
    "Consecutive",
    "Crew",
    "CutSets",
    "Density",
    "DesignLife",
    "Discrete",
    "Distribution",
    "Estimate",
    "ExpectedFailures",
    "Exponential",
    "FailureModes",
    "Fixed",
    "Gamma",
    "GeneralizedGamma",
    "HazardRate",
    "Inspection",
    "InterquartileRange",
    "KOutOfN",
    "LoadSharing",
    "LogLogistic",
    "LogNormal",
    "MeanAvailability",
    "MeanDownTime",
    "MeanResidualLife",
    "MeanUnavailability",
    "MeanUpTime",
    "Metric",
    "Mixture",
    "ModelError",
    "ModelWarning",
    "MutualExclusion",
    "Network",
    "Normal",
    "Observation",
    "OptionError",
    "Parallel",
    "PathSets",
    "PluginWarning",
    "PriorityAnd",
    "PriorityOr",
    "Rayleigh",
    "Reliability",
    "Repair",
    "Sequence",
    "Series",
    "Solution",
    "Solver",
    "SolverError",
    "SparePool",
    "SparesNeeded",
    "StandardDeviation",
    "Standby",
    "StateProbabilities",
    "StaticBlock",
    "Study",
    "Switch",
    "System",
    "Tabulated",
    "Trigger",
    "Unavailability",
    "Uncertainty",
    "Uniform",
    "Unreliability",
    "Unsupported",
    "Used",
    "Weibull",
    "WithRules",
    "aging_spread",
    "allocate",
    "compare",
    "cut_sets",
    "from_dict",
    "get_solver",
    "importance",
    "life_left",
    "lifetime",
    "load",
    "parameters",
    "rank_orders",
    "rank_policies",
    "register",
    "remaining",
    "save",
    "sensitivity",
    "solve",
    "spares_needed",
    "sweep",
    "switch_off",
    "to_dict",
    "uncertainty",
    "with_parameters",
]


def __getattr__(name: str) -> Any:
    """The laws, blocks and metrics that plugins register are here too, under their class names."""
    if name == "plot":
        # On first use, since matplotlib is slow to import.
        return importlib.import_module("standby.plot")
    if name[:1].isupper():
        for kind in ("laws", "blocks", "metrics"):
            for cls in _provided(kind).values():
                if cls.__name__ == name:
                    return cls
    raise AttributeError(f"module 'standby' has no attribute {name!r}")
