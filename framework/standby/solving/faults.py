"""Holding a solver to account for what it raises and for answers that cannot be."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from standby.base.arrays import Array
from standby.base.errors import Impossible, ModelError, OptionError, SolverError, Unsupported
from standby.solving.estimate import Estimate

_SLACK = 1e-9
# Refusals, and errors that already name their cause.
BLAMELESS = (Unsupported, ModelError, OptionError, SolverError, Warning, MemoryError)


class ModuleRefusal(Unsupported):
    """A solver that took a module has no answer to a question about it. Another may have."""

    def __init__(self, reason: str, solver: str | None = None) -> None:
        super().__init__(reason)
        self.solver = solver


@contextlib.contextmanager
def blamed(solver: str | None) -> Iterator[None]:
    """Whatever goes wrong within, short of a refusal, is that solver's fault."""
    try:
        yield
    except BLAMELESS:
        raise
    except Exception as error:
        if solver is None:
            raise
        raise SolverError(solver, described(error)) from error


def described(error: Exception) -> str:
    return str(error) if isinstance(error, Impossible) else f"it raised {type(error).__name__}: {error}"


def an_estimate(given: object, what: str) -> Estimate:
    if not isinstance(given, Estimate):
        raise Impossible(f"it gave a {type(given).__name__} for {what}, not an Estimate(value, error)")
    return given


def checked(
    estimate: object, what: str, bounds: tuple[float, float], knows_error: bool = False, at: Array | None = None
) -> Estimate:
    """The estimate, unless a value is NaN or out of bounds. NaN with an infinite error means "unknown", and may be."""
    estimate = an_estimate(estimate, what)
    if _is_plainly_sound(estimate.value, estimate.error, bounds):
        return estimate
    if isinstance(estimate.value, dict):
        for key, value in estimate.value.items():
            checked(Estimate(value, estimate.error[key]), what, bounds, knows_error)
        return estimate
    if not isinstance(estimate.value, float | int | list | np.ndarray | np.generic):
        # Exact answers, such as fractions and sets, have no range to be outside of.
        return estimate
    values, errors = np.asarray(estimate.value, dtype=float), np.asarray(estimate.error, dtype=float)
    is_sound = ((values >= bounds[0] - _SLACK) & (values <= bounds[1] + _SLACK)) | (
        np.isnan(values) & (errors == math.inf)
    )
    if not is_sound.all():
        first = int(np.argmin(is_sound))
        points = estimate.at if at is None else at
        where = f" at {points[first]:g}" if len(points) == is_sound.size else ""
        raise Impossible(f"it gave {np.broadcast_to(values, is_sound.shape).flat[first]:.10g} for {what}{where}")
    if (errors < 0).any() or (knows_error and np.isnan(errors).any()):
        raise Impossible(f"it gave {errors.min():.3g} as the error of {what}")
    return estimate


def _is_plainly_sound(value: object, error: object, bounds: tuple[float, float]) -> bool:
    """A quick pass for one number, which is most answers."""
    if isinstance(value, np.ndarray) and isinstance(error, np.ndarray) and value.size == error.size == 1:
        value, error = value.item(), error.item()
    return isinstance(value, float) and isinstance(error, float) and bounds[0] <= value <= bounds[1] and error >= 0
