"""Model files on disk."""

import os
from collections.abc import Mapping
from pathlib import Path

from standby.base import limits, registry
from standby.base.disk import write_whole
from standby.base.errors import ModelError, ModelWarning, suggest, warn
from standby.files.analysis import Analysis
from standby.files.formats import FileFormat
from standby.files.tables import as_table, at
from standby.files.text import decode
from standby.solving.solve import as_system
from standby.systems.system import System


def load(
    path: str | os.PathLike[str], *, encoding: str | None = None, parameters: Mapping[str, float | str] | None = None
) -> System:
    """The model in a file, whose suffix gives its format.

    `encoding` is for a file in a code page, and `parameters` gives the values of a Galileo file's `param`s.
    """
    return load_with_analysis(Path(path), encoding, parameters)[0]


def load_with_analysis(
    path: Path, encoding: str | None = None, parameters: Mapping[str, float | str] | None = None
) -> tuple[System, Analysis]:
    with path.open("rb") as file:
        content = file.read(limits.FILE_BYTES + 1)
    with at(str(path)):
        if len(content) > limits.FILE_BYTES:
            raise ModelError(f"a model file can have up to {limits.FILE_BYTES:,} bytes")
        if not (text := decode(content, encoding)).strip():
            raise ModelError("the file is empty")
        return _format(path)._load(text, as_table({} if parameters is None else parameters, "parameters"))


def save(system: System, path: str | os.PathLike[str]) -> None:
    """Write the model in the format that the suffix gives. If that fails, an existing file is left as it was."""
    save_with_analysis(as_system(system), Path(path), Analysis())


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
