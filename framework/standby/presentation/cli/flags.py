"""The flags that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

Words = list[str] | None
File = Annotated[Path, typer.Argument(metavar="FILE", help="A model file.", show_default=False)]
Times = Annotated[
    Words,
    typer.Option("--time", metavar="T", help="A time to report on, as 500 or 2y. Several with commas."),
]
Csv = Annotated[Path | None, typer.Option("--csv", metavar="PATH", help="Also write the table to this CSV file.")]
Metrics = Annotated[
    Words,
    typer.Option("--metric", metavar="NAME", help="Such as mttf, hazard_rate or design_life=0.9. Repeatable."),
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="The seed of any simulation or draw.")]
Samples = Annotated[int | None, typer.Option("--samples", metavar="N", help="How many histories to simulate.")]
Without = Annotated[Words, typer.Option("--without", metavar="NAME", help="Not this solver. Repeatable.")]
Encoding = Annotated[str | None, typer.Option("--encoding", metavar="NAME", help="The file's code page, as cp1251.")]
Params = Annotated[
    Words,
    typer.Option("--param", metavar="NAME=VALUE", help="The value of a Galileo file's parameter. Repeatable."),
]
RareEvent = Annotated[bool, typer.Option("--rare-event", help="Simulate small chances by importance sampling.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Simulate on the Dask cluster at this address.")
]
Budget = Annotated[float, typer.Option("--budget", metavar="SECONDS", help="The time that each solver gets.")]
Options = Annotated[
    Words,
    typer.Option("--option", metavar="NAME=VALUE", help="A solver's option, as rtol=1e-6. Repeatable."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
SolverName = Annotated[str, typer.Option("--solver", metavar="NAME", help="The solver to use.")]
Solvers = Annotated[Words, typer.Option("--solver", metavar="NAME", help="Only this solver. Repeatable.")]
