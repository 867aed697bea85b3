"""The command that writes a model in another format."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from standby.base.disk import write_whole
from standby.base.errors import OptionError, printable
from standby.files.storage import save_with_analysis
from standby.presentation.cli.common import (
    app,
    loaded,
    reporting,
)
from standby.presentation.cli.flags import Encoding, File, Params


@app.command("convert")
def convert_command(
    file: File,
    output: Annotated[Path, typer.Argument(metavar="OUT", help="A .toml, .json or .dft to write.", show_default=False)],
    encoding: Encoding = None,
    param: Params = None,
) -> None:
    """Write the model in the format that the suffix of OUT gives."""
    with reporting():
        if output.exists() and output.samefile(file):
            raise OptionError(f"{output} is the model file itself, whose comments would be lost")
        system, analysis = loaded(file, encoding, param)
        save_with_analysis(system, output, analysis)
        print(printable(f"Wrote {output}."))


@app.command("new")
def new_command(file: Annotated[Path, typer.Argument(metavar="FILE", help="The .toml file to write.")]) -> None:
    """Write a commented model file to start from."""
    with reporting():
        if file.suffix.lower() != ".toml" or file.exists():
            raise OptionError(f"{file}: give the name of a .toml file that does not exist yet")
        write_whole(file, resources.files("standby.presentation.cli").joinpath("start.toml").read_bytes())
        print(printable(f"Wrote {file}. Try: standby solve {file}"))
