"""The report's pictures. One that cannot be made gives its reason instead."""

import base64
import warnings
from collections.abc import Callable

import attrs
from matplotlib.axes import Axes

from standby.base.errors import Unsupported
from standby.presentation.pictures.lettering import FONT, FOR_BROWSER
from standby.presentation.pictures.saving import rendered


@attrs.frozen
class Exhibit:
    title: str
    # An SVG as a data address. As an image, it can run no script and fetch nothing.
    address: str = ""
    # In CSS pixels.
    width: int = 0
    reason: str = ""
    # A chart shrinks to fit a narrow screen, since a part of it would mislead. A diagram scrolls instead.
    scrolls: bool = False


def exhibit(title: str, draw: Callable[[], Axes]) -> Exhibit:
    token = FOR_BROWSER.set(True)
    try:
        ax = draw()
        with warnings.catch_warnings():
            # The browser sets the letters, in fonts that matplotlib need not have.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            picture = rendered(ax, "svg", letters_as_text=True)
    except Unsupported as refusal:
        return Exhibit(title, reason=str(refusal))
    except Exception as fault:
        warnings.warn(f"the picture “{title}” failed: {type(fault).__name__}: {fault}", RuntimeWarning, stacklevel=2)
        return Exhibit(title, reason=f"drawing it raised {type(fault).__name__}: {fault}")
    finally:
        FOR_BROWSER.reset(token)
    picture = picture.replace(f"'{FONT}'".encode(), f"'{FONT}', Verdana, sans-serif".encode())
    address = f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}"
    return Exhibit(title, address, round(96 * ax.figure.figure.get_figwidth()), scrolls=not ax.axison)
