"""The core's laws, blocks, metrics and file formats, registered as any plugin's are."""

from standby.base.hooks import hookimpl
from standby.distributions import derived, empirical, laws
from standby.files import formats
from standby.files.galileo.format import Galileo
from standby.files.open_psa.format import OpenPsa
from standby.files.parts_list.format import Csv, Xlsx
from standby.metrics import availability, life, states
from standby.systems import groups, network, priority, rules, static


@hookimpl
def standby_laws() -> list[type]:
    named: list[type] = [laws.Exponential, laws.Weibull, laws.Gamma, laws.LogNormal, laws.Normal, laws.Rayleigh]
    named += [laws.LogLogistic, laws.GeneralizedGamma, laws.Uniform]
    named += [empirical.Fixed, empirical.Tabulated, empirical.Discrete]
    return [*named, derived.Mixture, derived.CompetingRisks, derived.Used]


@hookimpl
def standby_blocks() -> list[type]:
    return [
        static.Series,
        static.Parallel,
        static.KOutOfN,
        static.PathSets,
        static.CutSets,
        static.Consecutive,
        network.Network,
        groups.Standby,
        groups.SparePool,
        priority.PriorityAnd,
        priority.PriorityOr,
        rules.Trigger,
        rules.Sequence,
        rules.MutualExclusion,
        rules.CommonCause,
        rules.LoadSharing,
        rules.WithRules,
    ]


@hookimpl
def standby_metrics() -> list[type]:
    return [
        life.Reliability,
        life.Unreliability,
        life.Density,
        life.HazardRate,
        life.MTTF,
        life.StandardDeviation,
        life.MeanResidualLife,
        life.DesignLife,
        life.B10,
        life.InterquartileRange,
        availability.Availability,
        availability.Unavailability,
        availability.MeanAvailability,
        availability.MeanUnavailability,
        availability.ExpectedFailures,
        availability.MeanUpTime,
        availability.MeanDownTime,
        availability.MTBF,
        states.StateProbabilities,
        states.ChanceOfVisiting,
        states.FailureModes,
    ]


@hookimpl
def standby_formats() -> list[type]:
    return [formats.Toml, formats.Json, Galileo, Csv, Xlsx, OpenPsa]
