"""What the commands share: reading their flags, and reporting."""

import contextlib
import functools
import inspect
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from standby.base import registry
from standby.base.disk import check_writable, write_whole
from standby.base.errors import (
    AccuracyWarning,
    ModelError,
    ModelWarning,
    OptionError,
    PluginWarning,
    SolverError,
    Unsupported,
    printable,
    suggest,
    warn,
)
from standby.base.export import Exportable
from standby.files.analysis import Analysis
from standby.files.storage import load_with_analysis
from standby.files.units import converted
from standby.metrics.availability import Availability, Unavailability
from standby.metrics.points import TimeMetric
from standby.metrics.states import FailureModes
from standby.presentation.defaults import default_metrics, default_times
from standby.solving.solver import Metric, Solver, all_solvers, as_solver, option_names, with_options
from standby.systems.system import System

app = typer.Typer(
    help="Reliability of systems with spares.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def loaded(file: Path, encoding: str | None, params: list[str] | None) -> tuple[System, Analysis]:
    values: dict[str, str] = {}
    for word in params or ():
        name, _, value = map(str.strip, word.partition("="))
        if not name or not value:
            raise OptionError(f"--param {word}: write NAME=VALUE")
        if name in values:
            raise OptionError(f"--param is given twice for {name!r}")
        values[name] = value
    return load_with_analysis(files_in(file), encoding, values)


def files_in(file: Path) -> list[Path]:
    """The files of one Open-PSA model may be joined by commas."""
    return [file] if file.exists() or ".xml," not in str(file).lower() else list(map(Path, str(file).split(",")))


def amount(word: str, analysis: Analysis, flag: str = "--time", is_rate: bool = False) -> float:
    value = converted(word, is_rate, analysis.time_unit, flag)
    try:
        return float(value if isinstance(value, float) else word)
    except ValueError:
        raise OptionError(f"{flag}: {word!r} is not a number, or a number with a unit such as 5y") from None


def times_in(words: list[str] | None, analysis: Analysis) -> tuple[float, ...]:
    pieces = [piece.strip() for word in words or () for piece in word.split(",")]
    if odd := next((piece for piece in pieces if re.match("0[0-9]", piece)), None):
        raise OptionError(
            f"--time: a comma separates times, so {odd!r} is a time of its own; write 10000 with no comma"
        )
    for word in (word for word in words or () if re.fullmatch("[0-9]{1,2}(,[0-9]{3})+", word.strip())):
        warn(f"--time {word} is read as several times; for one, write it with no comma", ModelWarning)
    return tuple(amount(piece, analysis) for piece in pieces)


def write_csv(result: Exportable, csv: Path | None, *models: Path) -> None:
    if csv and any(csv.resolve() == model.resolve() for model in models):
        raise OptionError("--csv would overwrite the model file")
    if csv:
        result.to_csv(csv)


def check_suffix(output: Path, suffixes: tuple[str, ...]) -> None:
    """This also keeps a slip from writing over a model file."""
    if output.suffix.lower() not in suffixes:
        raise OptionError(f"{output}: the output cannot have the suffix {output.suffix!r}; {suggest('', suffixes)}")


def check_image(output: Path) -> None:
    check_suffix(output, (".png", ".svg", ".pdf"))
    check_writable(output)


def write_image(output: Path, draw: Callable[[], Any]) -> None:
    """This imports matplotlib, which most commands do without."""
    from standby.presentation.pictures import saving, style

    with style.default_style():
        write_whole(output, saving.rendered(draw(), output.suffix[1:].lower()))


@app.callback()
def _flags(
    version: Annotated[
        bool,
        typer.Option(
            "--version", is_eager=True, callback=lambda asked: asked and _show_version(), help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def _show_version() -> None:
    from importlib import metadata

    print(f"standby {metadata.version('standby')}")
    raise typer.Exit


def chosen_metrics(
    system: System, names: list[str] | None, flagged: list[str] | None, analysis: Analysis
) -> list[Metric]:
    """`flagged` are the times from `--time`, which take the place of the file's."""
    times, uses_times = times_in(flagged, analysis) or analysis.all_times, False
    if not names:
        usual, goal = default_metrics(system, times), analysis.goal
        within = FailureModes(max(times)) if flagged and 0 < max(times) < math.inf else FailureModes()
        usual = [within if isinstance(metric, FailureModes) else metric for metric in usual]
        aimed = [goal.metric(max(times or default_times(system)))] if goal else []
        return [*(metric for metric in aimed if type(metric) not in map(type, usual)), *usual]
    classes = registry.provided("metrics")
    metrics = []
    for name in names:
        key, _, given = name.partition("=")
        if key not in classes:
            raise OptionError(f"there is no metric {key!r}; {suggest(key, classes)}")
        arguments: list[Any] = [amount(given, analysis, f"--metric {name}")] if given else []
        if not given and flagged and classes[key] in (Availability, Unavailability, FailureModes):
            arguments, uses_times = [max(times) if classes[key] is FailureModes else times], True
        if not given and issubclass(classes[key], TimeMetric):
            times = times or default_times(system)
            arguments, uses_times = [times], True
        try:
            inspect.signature(classes[key]).bind(*arguments)
        except TypeError:
            fix = f"takes no value: write {key}" if given else f"needs a value: write {key}=NUMBER"
            raise OptionError(f"the metric {key} {fix}") from None
        metrics.append(classes[key](*arguments))
    if flagged and not uses_times:
        warn("--time has no effect, since none of the metrics is asked for at those times", ModelWarning)
    return metrics


def solver_options(solvers: list[Solver], named: list[str] | None, **flags: Any) -> dict[str, Any]:
    """The options from flags and from `--option`. A flag such as a seed is no error where no solver has it."""
    known = {option for solver in solvers for option in option_names(solver)}
    options = {option: value for option, value in flags.items() if value is not None and option in known}
    for option in flags:
        if flags[option] is not None and option not in known:
            flag = "scheduler" if option == "executor" else option.replace("_", "-")
            warn(f"--{flag} has no effect, since none of the solvers in use simulates", ModelWarning)
    options |= _named_options(named)
    with_options(solvers, options)
    return options


def one_solver_options(name: str, named: list[str] | None, without: list[str] | None, **flags: Any) -> dict[str, Any]:
    return solver_options(all_solvers() if name == "auto" else chosen_solvers([name], without), named, **flags)


def chosen_solvers(names: list[str] | None, without: list[str] | None) -> list[Solver]:
    """Those of `--solver`, or else all."""
    solvers = [as_solver(name) for name in names] if names else all_solvers()
    if names and without:
        warn("--without has no effect, since --solver names the solvers", ModelWarning)
    return solvers


def _named_options(words: list[str] | None) -> dict[str, Any]:
    """A value is read as JSON if it can be, and else is text."""
    options = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not equals:
            raise OptionError(f"--option {word}: write NAME=VALUE")
        try:
            options[name] = json.loads({"True": "true", "False": "false", "None": "null"}.get(value, value))
        except ValueError:
            options[name] = value
    return options


def show(analysis: Analysis, result: str | dict[str, Any]) -> None:
    if isinstance(result, dict):
        print(json.dumps({"title": analysis.title, "time_unit": analysis.time_unit, **result}, indent=2))
        return
    unit = f"(times in {analysis.time_unit})" if analysis.time_unit else ""
    print(*filter(None, [printable(f"{analysis.title} {unit}".strip()), result]), sep="\n\n")


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Warnings as single lines, and bad input as a message with no traceback."""
    with warnings.catch_warnings():
        for category in (AccuracyWarning, ModelWarning, PluginWarning):
            warnings.simplefilter("default", category)
        once = functools.cache(lambda text: print(f"warning: {text}", file=sys.stderr))
        warnings.showwarning = lambda message, *_, **__: once(str(message))
        try:
            yield
            sys.stdout.flush()
        except (ModelError, OptionError, SolverError, Unsupported) as error:
            print(printable(f"error: {error}"), file=sys.stderr)
            raise typer.Exit(2) from None
        except OSError as error:
            raise typer.Exit(failed_output(error)) from None


def failed_output(error: OSError) -> int:
    """Report it, and give the exit code, which must not be the 1 that means that the solvers disagree."""
    if error.filename is None:
        # Python would fail again, as it empties the stream on its way out.
        with contextlib.suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if not isinstance(error, BrokenPipeError):
        print(printable(f"error: {error.filename or 'the output'}: {error.strerror or error}"), file=sys.stderr)
    return 2


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """The executor of the Dask cluster at that address, if one is given."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10, set_as_default=False)
    except ImportError:
        raise OptionError('--scheduler needs Dask, which the extra "dask" installs') from None
    except (OSError, ValueError) as error:
        raise OptionError(f"no Dask scheduler answers at {address!r}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
