"""Labels that stay plain text, find a font, and fit the space that they have."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation

from gmcop.plots._names import fit_names
from gmcop.plots._style import (
    INK,
    LABEL_SIZE,
    TICK_SIZE,
    BeforeDraw,
    size_in_points,
    slot_in_points,
)

LINE_HEIGHT = 1.25
# Points that ticks, labels and a legend take from the room of one axes, in either direction.
_AROUND_AXES = 60.0
_SHORT_TITLE = 135.0


def plain(text: str, size: float = LABEL_SIZE) -> dict[str, Any]:
    """Return the properties that show `text` as it is written, in fonts that have its letters."""
    families = tuple(mpl.rcParams["font.family"])
    if not text.isascii():
        first = font_manager.findfont(font_manager.FontProperties(family=list(families)))
        letters = frozenset(text) - {"\n"}
        families += _fallbacks(frozenset(c for c in letters if not _has(first, c)))
    return {
        "parse_math": False,
        "usetex": False,
        "fontfamily": list(families),
        "fontsize": size,
        "color": INK,
    }


def _has(path: str, letter: str) -> bool:
    return bool(font_manager.get_font(path).get_char_index(ord(letter)))


@lru_cache(maxsize=256)
def _fallbacks(letters: frozenset[str]) -> tuple[str, ...]:
    """Return installed families that between them have as many of `letters` as possible."""
    regular = [
        font
        for font in font_manager.fontManager.ttflist
        # Last Resort claims every letter, and draws a placeholder for each.
        if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
    ]
    regular.sort(key=lambda font: ("Sans" not in font.name, "Mono" in font.name, font.name))
    families, lacking = [], set(letters)
    for font in regular:
        if not lacking:
            break
        try:
            found = {letter for letter in lacking if _has(font.fname, letter)}
        except (OSError, RuntimeError):  # matplotlib's list can outlive a font's file
            continue
        if found:
            families.append(font.name)
            lacking -= found
    return tuple(families)


def text_width(labels: Sequence[str], size: float = TICK_SIZE) -> float:
    """Return the width in points of the widest line among `labels`."""
    lines = {line for label in labels for line in label.split("\n")}
    families = plain("".join(lines))["fontfamily"]
    font = font_manager.FontProperties(family=families, size=size)
    return max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)


def set_labels(ax: Axes, x: str | None = None, y: str | None = None) -> None:
    """Label the axes, on as many lines as it takes."""
    width, height = slot_in_points(ax)
    if x is not None:
        ax.set_xlabel(_wrapped(x, width - _AROUND_AXES), **plain(x))
    if y is not None:
        ax.set_ylabel(_wrapped(y, height - _AROUND_AXES), **plain(y))


def set_title(ax: Axes, title: str) -> None:
    """Give axes a title in the style of these plots, wrapped, and never read as mathematics."""
    room = max(slot_in_points(ax)[0] - _AROUND_AXES, _SHORT_TITLE)
    ax.set_title(_wrapped(str(title), room), **plain(str(title)))


def _wrapped(text: str, room: float) -> str:
    needed = text_width([text], LABEL_SIZE)
    if needed <= room:
        return text
    return fit_names([text], max(int(0.95 * len(text) * room / needed), 12), 3)[0]


def label_grid(ax: Axes, names: Sequence[object], *, triangle: bool, beside: float = 0) -> None:
    """Name the cells of a matrix whose column j is at x = j and whose row i is at y = d − 1 − i.

    Names too wide to stand under a column are numbered in the rows, and the columns take the
    numbers, so that no label is turned. A lower `triangle` has no last column, and no first row
    unless it must show that row's number. `beside` is the room in points that is taken already.
    """
    count, (width, height) = len(names), slot_in_points(ax)
    roomy = (height - _AROUND_AXES) / count > 2.2 * LINE_HEIGHT * TICK_SIZE
    down = grid_labels(names, two_lines=roomy)
    across, widest = down[: count - triangle], text_width(down)
    numbered = text_width(across) > 0.95 * (width - widest - beside - 12) / len(across)
    if numbered:
        down = [f"{label} ({number})" for number, label in enumerate(down, 1)]
        across = [f"({number})" for number in range(1, len(across) + 1)]
    elif triangle:
        down = down[1:]
    style = plain("".join(down + across), TICK_SIZE)
    ax.set_xticks(np.arange(len(across)), across, **style)
    ax.set_yticks(np.arange(len(down))[::-1], down, multialignment="right", **style)
    ax.set(xlim=(-0.5, len(across) - 0.5), ylim=(-0.5, len(down) - 0.5))
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    BeforeDraw(ax, partial(_shrink_ticks, ax.xaxis, 1.1 * text_width(across) / TICK_SIZE))
    BeforeDraw(ax, partial(_shrink_ticks, ax.yaxis, LINE_HEIGHT * line_count(down)))


def grid_labels(names: Sequence[object], *, two_lines: bool) -> list[str]:
    """Return the names as they stand beside the rows of a matrix."""
    return fit_names(names, 18, 2) if two_lines else fit_names(names, 26)


def line_count(labels: Sequence[str]) -> int:
    """Return the number of lines in the tallest of `labels`."""
    return 1 + max((label.count("\n") for label in labels), default=0)


def label_rows(ax: Axes, names: Sequence[object]) -> None:
    """Name the rows at 0, 1, … from the top down, on one line each."""
    labels = fit_names(names, 40)
    ax.set_yticks(np.arange(len(labels)), labels, **plain("".join(labels), TICK_SIZE))
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.yaxis.set_tick_params(length=0)
    BeforeDraw(ax, partial(_shrink_ticks, ax.yaxis, LINE_HEIGHT))


def cell_size(ax: Axes) -> tuple[float, float]:
    """Return the width and height in points of one data unit."""
    width, height = size_in_points(ax)
    return width / abs(ax.viewLim.width), height / abs(ax.viewLim.height)


def _shrink_ticks(axis: Axis, room: float, _renderer: Any) -> None:
    pitch = cell_size(axis.axes)[axis is axis.axes.yaxis]
    for tick in axis.get_major_ticks():
        tick.label1.set_fontsize(min(TICK_SIZE, pitch / room))


def add_legend(ax: Axes, entries: Sequence[tuple[Any, str]], key: Sequence[str] = ()) -> None:
    """Put a legend below the axes and their label, where it hides neither data nor a title."""
    drop = 0.0
    if ax.axison:
        ticks = [tick.label1.get_text() for tick in ax.xaxis.majorTicks]
        drop = 12 + LINE_HEIGHT * (
            TICK_SIZE * line_count(ticks) + LABEL_SIZE * line_count([ax.get_xlabel()])
        )
    below = ScaledTranslation(0, -drop / 72, ax.figure.dpi_scale_trans)
    place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + below}
    _legend(
        ax, entries, key, slot_in_points(ax)[0] - 0.6 * _AROUND_AXES, loc="upper center", **place
    )


def add_figure_legend(
    figure: Any, entries: Sequence[tuple[Any, str]], key: Sequence[str] = ()
) -> None:
    """Put one legend below all the panels of a figure, headed by the items of `key`."""
    _legend(
        figure, entries, key, 0.95 * figure.bbox.width * 72 / figure.dpi, loc="outside lower center"
    )


def _legend(
    owner: Any, entries: Sequence[tuple[Any, str]], key: Sequence[str], room: float, **place: Any
) -> None:
    labels = fit_names([label for _, label in entries], 44)
    # The labels go in afterwards, because matplotlib drops any that start with an underscore.
    legend = owner.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        ncols=_legend_columns(labels, room),
        frameon=False,
        fontsize=TICK_SIZE,
        handlelength=2,
        handletextpad=0.5,
        columnspacing=1.2,
        borderpad=0,
        borderaxespad=0.3,
        labelspacing=0.3,
        **place,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **plain(label, TICK_SIZE))
    if key:
        lines = [key[0]]
        for item in key[1:]:
            if text_width([longer := f"{lines[-1]}    {item}"]) <= room:
                lines[-1] = longer
            else:
                lines.append(item)
        legend.set_title("\n".join(lines))
        legend.get_title().set(multialignment="center", **plain("".join(key), TICK_SIZE))


def _legend_columns(labels: Sequence[str], room: float) -> int:
    """Return the number of columns that fits `room` points in the fewest rows."""
    widths = np.array([text_width([label]) + 3.7 * TICK_SIZE for label in labels])
    for rows in range(1, len(labels)):
        columns = -(-len(labels) // rows)
        if sum(part.max() for part in np.array_split(widths, columns)) <= room:
            return columns
    return 1
