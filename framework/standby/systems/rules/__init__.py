"""Rules that tie parts to one another, a file for each, and the block that puts them in force."""

from standby.systems.rules.common_cause import CommonCause
from standby.systems.rules.load_sharing import LoadSharing
from standby.systems.rules.restrictions import MutualExclusion, Restriction, Sequence
from standby.systems.rules.trigger import Trigger
from standby.systems.rules.with_rules import WithRules

__all__ = ["CommonCause", "LoadSharing", "MutualExclusion", "Restriction", "Sequence", "Trigger", "WithRules"]
