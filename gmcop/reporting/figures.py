"""Matplotlib figures as SVG files, which both browsers and Typst draw sharply."""

import io
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Dots per inch of the artists that a plot asks to have rasterised.
_RASTER_DPI = 200


def svg_bytes(figure: "Figure") -> bytes:
    """Draw a figure so that it needs no font and no other file, the same on every run."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    stream = io.BytesIO()
    canvas, dpi = figure.canvas, figure.dpi
    with rc_context({"svg.fonttype": "path", "svg.image_inline": True, "svg.hashsalt": "gmcop"}):
        try:
            figure.dpi = _RASTER_DPI
            # savefig would draw a figure with a layout engine twice; once is enough.
            FigureCanvasSVG(figure).print_svg(stream, metadata={"Date": None})
        finally:
            figure.set_canvas(canvas)
            figure.dpi = dpi
    return stream.getvalue()
