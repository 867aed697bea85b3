"""Pictures as bytes."""

import io

from matplotlib.axes import Axes

from standby.presentation.pictures.style import settings

_MOST_PIXELS = 30_000


def rendered(ax: Axes, image_format: str, letters_as_text: bool = False) -> bytes:
    """The figure of `ax`. An SVG has no date and no random ids, so the same picture gives the same bytes."""
    figure, buffer = ax.figure.figure, io.BytesIO()
    dpi = min(150, _MOST_PIXELS / max(figure.get_size_inches()))
    metadata = {"Date": None, "Creator": None, "Format": None, "Type": None} if image_format == "svg" else None
    with settings({"svg.hashsalt": "standby", "svg.fonttype": "none" if letters_as_text else "path"}):
        figure.savefig(buffer, format=image_format, dpi=dpi, metadata=metadata)
    return buffer.getvalue()
