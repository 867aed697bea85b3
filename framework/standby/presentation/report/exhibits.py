"""The report's pictures. One that cannot be made gives its reason instead."""

import base64
from collections.abc import Callable

import attrs
from matplotlib.axes import Axes

from standby.base.catching import caught_warnings
from standby.base.errors import Unsupported, warn
from standby.presentation.pictures.lettering import FONT, FOR_BROWSER
from standby.presentation.pictures.saving import rendered
from standby.presentation.pictures.style import default_style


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
        with default_style():
            ax = draw()
            # Its warnings are of missing letters, but the browser sets those, in fonts of its own.
            with caught_warnings(UserWarning):
                picture = rendered(ax, "svg", letters_as_text=True)
    except Unsupported as refusal:
        return Exhibit(title, reason=str(refusal))
    except Exception as fault:
        warn(f"the picture “{title}” failed: {type(fault).__name__}: {fault}", RuntimeWarning)
        return Exhibit(title, reason=f"drawing it raised {type(fault).__name__}: {fault}")
    finally:
        FOR_BROWSER.reset(token)
    picture = picture.replace(f"'{FONT}'".encode(), f"'{FONT}', Verdana, sans-serif".encode())
    address = f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}"
    return Exhibit(title, address, round(96 * ax.figure.figure.get_figwidth()), scrolls=not ax.axison)
