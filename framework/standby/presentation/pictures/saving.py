"""Pictures as bytes, and bytes as files."""

import errno
import io
import os
import secrets
import shutil
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes

_MOST_PIXELS = 30_000


def rendered(ax: Axes, image_format: str, letters_as_text: bool = False) -> bytes:
    """The figure of `ax`. An SVG has no date and no random ids, so the same picture gives the same bytes."""
    figure, buffer = ax.figure.figure, io.BytesIO()
    dpi = min(150, _MOST_PIXELS / max(figure.get_size_inches()))
    metadata = {"Date": None, "Creator": None, "Format": None, "Type": None} if image_format == "svg" else None
    with matplotlib.rc_context({"svg.hashsalt": "standby", "svg.fonttype": "none" if letters_as_text else "path"}):
        figure.savefig(buffer, format=image_format, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """If the writing fails, an existing file is left as it was."""
    target = Path(path).resolve()
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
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
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", str(path))
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "it is a folder or a device, not a file", str(path))
