"""One named check, and running many."""

from collections.abc import Callable, Iterable

import attrs

from standby.base.catching import caught_warnings
from standby.base.errors import AccuracyWarning


class ConformanceError(AssertionError):
    """A solver or a law has failed a check. The message says which, and how."""


@attrs.frozen(repr=False)
class Check:
    """Call it to run it. It raises `ConformanceError`, or returns a word on what it found."""

    name: str
    _run: Callable[[], str | None]

    def __call__(self) -> str:
        try:
            # An answer that warns is still held to its stated error.
            with caught_warnings(AccuracyWarning):
                return self._run() or "passed"
        except ConformanceError as failure:
            raise ConformanceError(f"{self.name}: {failure}") from None
        except Exception as error:
            raise ConformanceError(f"{self.name}: {type(error).__name__}: {error}") from error

    def __repr__(self) -> str:
        return self.name


def require(holds: object, failure: str) -> None:
    if not holds:
        raise ConformanceError(failure)


def run_all(subject: str, checks: Iterable[Check]) -> dict[str, str]:
    outcomes, failures = {}, []
    for check in checks:
        try:
            outcomes[check.name] = check()
        except ConformanceError as failure:
            failures.append(str(failure))
    require(
        not failures,
        "\n  ".join([f"{subject} failed {len(failures)} of {len(failures) + len(outcomes)} checks:", *failures]),
    )
    return outcomes
