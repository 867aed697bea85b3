"""Pictures of a model and its results, and a report that holds them.

Each picture draws on `ax`, or else on a new figure that pyplot does not know of, and returns the axes.
"""

from standby.presentation.pictures.bars import failure_causes, importance
from standby.presentation.pictures.block_diagram import block_diagram
from standby.presentation.pictures.curves import curves
from standby.presentation.pictures.decisions import allocation, uncertainty
from standby.presentation.pictures.over_time import hazard, residual_life, state_probabilities, unavailability
from standby.presentation.pictures.state_diagram import state_diagram
from standby.presentation.report.page import report

__all__ = [
    "allocation",
    "block_diagram",
    "curves",
    "failure_causes",
    "hazard",
    "importance",
    "report",
    "residual_life",
    "state_diagram",
    "state_probabilities",
    "unavailability",
    "uncertainty",
]
