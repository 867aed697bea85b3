"""What the studies' commands share: a loaded model, the solver's flags, and where the result goes."""

import contextlib
import inspect
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

from standby.base import checks, registry
from standby.base.errors import OptionError
from standby.distributions.laws import Exponential
from standby.files import units
from standby.files.analysis import Analysis
from standby.metrics.points import TimeMetric
from standby.presentation.cli.common import (
    amount,
    app,
    check_image,
    chosen_metrics,
    loaded,
    one_solver_options,
    reporting,
    show,
    write_csv,
    write_image,
)
from standby.presentation.cli.flags import (
    AsJson,
    Csv,
    Encoding,
    File,
    Options,
    Params,
    RareEvent,
    Samples,
    Seed,
    SolverName,
    Without,
    Words,
)
from standby.solving.solver import Metric
from standby.studies.study import Study
from standby.systems.features import is_restored, laws_in
from standby.systems.system import System
from standby.systems.wiring import Circuit


def flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


Time = Annotated[str | None, flag("--time", "T", "The mission time. By default the file's.")]
OneMetric = Annotated[
    str | None,
    flag("--metric", "NAME", "Such as unreliability or design_life=0.9. By default that of the file's target."),
]
GroupName = Annotated[str | None, flag("--group", "NAME", "The group, if the model has several.")]
Jobs = Annotated[int, typer.Option(metavar="N", min=1, help="How many processes to use.")]
Picture = Annotated[Path | None, flag("--plot", "PATH", "Also draw the result, as .png, .svg or .pdf.")]


@attrs.frozen
class Job:
    system: System
    analysis: Analysis
    # The study's keywords for the solver.
    options: dict[str, Any]

    def time(self, given: str | None) -> float:
        time = self.analysis.mission if given is None else amount(given, self.analysis)
        if time is None and not _is_timeless(self.system):
            raise OptionError("give the mission time with --time, or in the file's [analysis]")
        return 1.0 if time is None else time

    def metric(self, name: str | None, time: str | None, otherwise: str = "mttf") -> Metric:
        circuit = Circuit.of(self.system)
        if otherwise == "mttf" and circuit.works(list(map(_is_timeless, circuit.leaves))):
            # It may last for ever, as many fault trees may, so its MTTF tells nothing.
            otherwise = "unreliability"
        name = name or (self.analysis.goal.key if self.analysis.goal else otherwise)
        needs_time = issubclass(registry.provided("metrics").get(name, Metric), TimeMetric)
        times = [str(self.time(time))] if needs_time or time else None
        return chosen_metrics(self.system, [name], times, self.analysis)[0]

    def setting(self, name: str, text: str) -> Any:
        """A parameter's value, in which a time or a rate may have a unit."""
        key = name.rpartition(".")[2]
        if key in units.TIMES | units.RATES:
            text = str(units.converted(text, key in units.RATES, self.analysis.time_unit, name))
        return value_of(text)


def _is_timeless(system: System) -> bool:
    """Whether it has fixed probabilities alone, so that all times are alike."""
    return not is_restored(system) and all(law == Exponential(rate=0) for _, law in laws_in(system))


def study_command(name: str, draws: bool = False) -> Callable[[Callable[..., Study]], Callable[..., Study]]:
    """Add a study as a command. Its first argument is the job, and the flags that all studies share follow its own.

    One that `draws` at random takes a seed whatever the solver.
    """

    def add(run: Callable[..., Study]) -> Callable[..., Study]:
        def command(
            file: File,
            *,
            solver: SolverName = "auto",
            seed: Seed = None,
            samples: Samples = None,
            rare_event: RareEvent = False,
            option: Options = None,
            without: Without = None,
            encoding: Encoding = None,
            param: Params = None,
            csv: Csv = None,
            as_json: AsJson = False,
            **own: Any,
        ) -> None:
            with reporting(), registry.switch_off(*without or ()):
                flags = {"seed": None if draws else seed, "samples": samples, "rare_event": rare_event or None}
                options = one_solver_options(solver, option, without, **flags)
                options |= {"seed": seed} if draws and seed is not None else {}
                if picture := own.get("plot"):
                    check_image(picture)
                job = Job(*loaded(file, encoding, param), {"solver": solver, **options})
                result: Any = run(job, **own)
                show(job.analysis, result.to_dict() if as_json else str(result))
                write_csv(result, csv, file)
                if picture:
                    write_image(picture, result.plot)

        file, *shared, _ = inspect.signature(command).parameters.values()
        flags = [file, *list(inspect.signature(run).parameters.values())[1:], *shared]
        vars(command)["__signature__"] = inspect.Signature(flags)
        command.__annotations__ = {flag.name: flag.annotation for flag in flags}
        app.command(name, help=run.__doc__)(command)
        return run

    return add


def processes(count: int) -> contextlib.AbstractContextManager[Any]:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) if count > 1 else contextlib.nullcontext()


def pairs(flag: str, words: Words) -> dict[str, str]:
    found = {}
    for word in words or ():
        name, _, text = map(str.strip, word.rpartition("="))
        if not name or not text:
            raise OptionError(f"{flag} takes NAME=VALUE, not {checks.brief(word)}")
        if name in found:
            raise OptionError(f"{flag} is given twice for {name!r}")
        found[name] = text
    return found


def numbers(flag: str, words: Words) -> dict[str, Any]:
    return {name: value_of(text) for name, text in pairs(flag, words).items()}


def value_of(text: str) -> Any:
    """A number, a truth value or a list if it reads as one. Other text is left for the model to take or refuse."""
    if text.startswith("[") and text.endswith("]"):
        return [value_of(word.strip()) for word in text[1:-1].split(",")]
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)
