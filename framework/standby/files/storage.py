"""Model files on disk."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from standby.base import limits, registry
from standby.base.catching import caught_warnings
from standby.base.disk import write_whole
from standby.base.errors import ModelError, ModelWarning, suggest, warn
from standby.files.analysis import Analysis, analysis_of, remember
from standby.files.formats import FileFormat
from standby.files.tables import as_table, at
from standby.solving.solve import as_system
from standby.systems.system import System

_Place = str | os.PathLike[str]


def load(
    path: _Place | Sequence[_Place], *, encoding: str | None = None, parameters: Mapping[str, float | str] | None = None
) -> System:
    """The model in a file, whose suffix gives its format. An Open-PSA model may be a list of files.

    `encoding` is for a file in a code page, and `parameters` gives the values of a Galileo file's `param`s.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    system, analysis = load_with_analysis(paths, encoding, parameters)
    remember(system, analysis)
    return system


def load_with_analysis(
    paths: Path | Sequence[Path], encoding: str | None = None, parameters: Mapping[str, float | str] | None = None
) -> tuple[System, Analysis]:
    contents = {}
    for path in [paths] if isinstance(paths, Path) else paths:
        with path.open("rb") as file:
            contents[str(path)] = file.read(limits.FILE_BYTES + 1)
        if sum(map(len, contents.values())) > limits.FILE_BYTES:
            raise ModelError(f"{path}: a model file can have up to {limits.FILE_BYTES:,} bytes")
    if not contents:
        raise ModelError("there is no file to load")
    with at(first := next(iter(contents))):
        chosen, values = _format(Path(first)), as_table({} if parameters is None else parameters, "parameters")
    return chosen._open(contents, encoding, values)


def save(system: System, path: _Place) -> None:
    """Write the model in the format that the suffix gives. If that fails, an existing file is left as it was.

    It keeps the [analysis] of the file that the model was loaded from, or else of the file that it replaces.
    """
    analysis = analysis_of(as_system(system))
    if analysis == Analysis() and Path(path).suffix.lower() in (".toml", ".json") and Path(path).is_file():
        with contextlib.suppress(ModelError, OSError), caught_warnings():
            analysis = load_with_analysis(Path(path))[1]
    save_with_analysis(system, Path(path), analysis)


def save_with_analysis(system: System, path: Path, analysis: Analysis) -> None:
    with at(str(path)):
        chosen = _format(path)
        try:
            content = chosen._dump(system, analysis).encode()
        except UnicodeEncodeError as error:
            raise ModelError(f"a name has {error.object[error.start]!r}, which is not a character") from None
    write_whole(path, content)
    if analysis != Analysis() and not chosen._holds_analysis:
        warn(f"[analysis] is left out, since a {chosen.key} file has no place for it", ModelWarning)


def _format(path: Path) -> FileFormat:
    formats: dict[str, type[FileFormat]] = registry.provided("formats")
    if path.suffix.lower() not in formats:
        raise ModelError(f"no file format has the suffix {path.suffix!r}; {suggest(path.suffix, formats)}")
    return formats[path.suffix.lower()]()
