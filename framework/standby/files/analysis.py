"""The [analysis] table of a model file."""

import attrs

from standby.base import checks
from standby.metrics.points import each, frozen_points

_text = checks.must("text", lambda value: isinstance(value, str))
_times = each("a finite time, zero or more", lambda time: time >= 0)


def _as_tuple(times: object) -> object:
    points = frozen_points(times)
    return points if isinstance(points, tuple) else (points,)


@attrs.frozen(kw_only=True)
class Analysis:
    """Defaults for the command line. The unit only labels the output: a model has no units."""

    title: str = attrs.field(default="", validator=_text)
    time_unit: str = attrs.field(default="", validator=_text)
    times: tuple[float, ...] = attrs.field(
        default=(), converter=_as_tuple, validator=lambda owner, field, times: times and _times(owner, field, times)
    )
