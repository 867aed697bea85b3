"""Writing files so that a failure loses nothing."""

import errno
import os
import shutil
from pathlib import Path

from standby.base.checks import brief
from standby.base.errors import OptionError


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """If the writing fails, an existing file is left as it was."""
    target = _resolved(path)
    draft = target.parent / f".{os.urandom(8).hex()}.tmp"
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


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a hopeless path before the work, not after it."""
    target = _resolved(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "it is a folder or a device, not a file", str(path))


def _resolved(path: str | os.PathLike[str]) -> Path:
    try:
        return Path(path).resolve()
    except TypeError:
        raise OptionError(f"path must be a file's name, not {brief(path)}") from None
