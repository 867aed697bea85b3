"""Model files on disk."""

import os
import secrets
import shutil
from pathlib import Path

from standby.base import registry
from standby.base.errors import ModelError, suggest
from standby.files.analysis import Analysis
from standby.files.formats import FileFormat
from standby.files.reading import read_model
from standby.files.tables import at
from standby.files.writing import to_dict
from standby.systems.system import System


def load(path: str | os.PathLike[str]) -> System:
    """The model in a file, whose suffix gives its format."""
    return load_with_analysis(Path(path))[0]


def load_with_analysis(path: Path) -> tuple[System, Analysis]:
    content = path.read_bytes()
    with at(str(path)):
        return read_model(_format(path).read(content))


def save(system: System, path: str | os.PathLike[str]) -> None:
    """Write the model in the format that the suffix gives. If that fails, an existing file is left as it was."""
    with at(str(path)):
        content = _format(Path(path)).write(to_dict(system))
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _format(path: Path) -> FileFormat:
    formats: dict[str, type[FileFormat]] = registry.provided("formats")
    if path.suffix.lower() not in formats:
        raise ModelError(f"no file format has the suffix {path.suffix!r}; {suggest(path.suffix, formats)}")
    return formats[path.suffix.lower()]()
