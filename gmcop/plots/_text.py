"""Labels that stay plain text, find a font, and fit the space that they have."""

import textwrap
from collections.abc import Sequence
from functools import lru_cache, partial
from os.path import commonprefix
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation

from gmcop.plots._style import INK, LABEL_SIZE, TICK_SIZE, BeforeDraw, size_in_points

LINE_HEIGHT = 1.25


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


def fit_names(names: Sequence[object], width: int, lines: int = 1) -> list[str]:
    """Return distinct labels of at most `lines` lines of about `width` letters.

    Names that are too long lose the words they all share, and then their middle.
    """
    texts = [" ".join(str(name).split()) for name in names]
    long = [text for text in texts if len(_wrap(text, width)) > lines]
    short = dict(zip(long, _without_shared_words(long), strict=True))
    labels = [_squeeze(short.get(text, text), width, lines) for text in texts]
    if len(set(labels)) < len(labels):
        return [_squeeze(f"{i}: {text}", width, lines) for i, text in enumerate(texts, 1)]
    return labels


def _wrap(text: str, width: int) -> list[str]:
    # East Asian letters are about twice as wide as Latin ones.
    wide = sum(ord(letter) >= 0x2E80 for letter in text)
    return textwrap.wrap(text, max(round(width * len(text) / max(len(text) + wide, 1)), 4))


def _without_shared_words(texts: list[str]) -> list[str]:
    if len(set(texts)) < 2:
        return texts
    for _ in range(2):  # the start, and then the end by reversing twice
        shared = commonprefix(texts)
        # The last shared word stays, so that "station 7" does not become "7".
        breaks = [i + 1 for i, letter in enumerate(shared) if letter in " _"]
        cut = breaks[-2] if len(breaks) > 1 else 0
        texts = [("…" + text[cut:] if cut > 2 else text)[::-1] for text in texts]
    return texts


def _squeeze(text: str, width: int, lines: int) -> str:
    label, keep = text, min(len(text), width * lines)
    while len(_wrap(label, width)) > lines:
        keep -= 1
        label = text[: keep - keep // 2].rstrip() + "…" + text[len(text) - keep // 2 :].lstrip()
    return "\n".join(_wrap(label, width))


def set_labels(ax: Axes, x: str | None = None, y: str | None = None) -> None:
    """Label the axes."""
    if x is not None:
        ax.set_xlabel(x, **plain(x))
    if y is not None:
        ax.set_ylabel(y, **plain(y))


def set_title(ax: Axes, title: str) -> None:
    """Give the axes a title."""
    ax.set_title(title, **plain(title))


def label_cells(axis: Axis, names: Sequence[object], *, pitch: float, first: float = 0) -> None:
    """Name the cells at `first`, `first` + 1, … along `axis`, about `pitch` points apart."""
    two_lines = pitch > 2.1 * LINE_HEIGHT * TICK_SIZE
    labels = fit_names(names, 16, 2) if two_lines else fit_names(names, 24)
    widest = text_width(labels)
    lengthwise = axis.axis_name == "x" and widest < 0.9 * pitch  # type: ignore[attr-defined]
    turned = axis.axis_name == "x" and not lengthwise  # type: ignore[attr-defined]
    axis.set_ticks(
        first + np.arange(len(labels)),
        labels,
        rotation=90 * turned,
        multialignment="center" if lengthwise else "right",
        **plain("".join(labels), TICK_SIZE),
    )
    axis.set_tick_params(length=0)
    depth = LINE_HEIGHT * (1 + max(label.count("\n") for label in labels))
    room = 1.08 * widest / TICK_SIZE if lengthwise else depth
    BeforeDraw(axis.axes, partial(_shrink_ticks, axis, room))


def label_rows(ax: Axes, names: Sequence[object]) -> None:
    """Name the rows at 0, 1, … from the top down, on one line each."""
    labels = fit_names(names, 36)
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


def add_legend(ax: Axes, entries: Sequence[tuple[Any, str]], *, drop: float = 30) -> None:
    """Put a legend `drop` points below the axes, where it hides neither data nor a title."""
    below = ScaledTranslation(0, -drop / 72, ax.figure.dpi_scale_trans)
    place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": ax.transAxes + below}
    _legend(ax, entries, size_in_points(ax)[0], loc="upper center", **place)


def add_figure_legend(figure: Any, entries: Sequence[tuple[Any, str]]) -> None:
    """Put one legend below all the panels of a figure."""
    _legend(figure, entries, 0.95 * figure.bbox.width * 72 / figure.dpi, loc="outside lower center")


def _legend(owner: Any, entries: Sequence[tuple[Any, str]], room: float, **place: Any) -> None:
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


def _legend_columns(labels: Sequence[str], room: float) -> int:
    """Return the number of columns that fits `room` points in the fewest rows."""
    widths = np.array([text_width([label]) + 3.7 * TICK_SIZE for label in labels])
    for rows in range(1, len(labels)):
        columns = -(-len(labels) // rows)
        if sum(part.max() for part in np.array_split(widths, columns)) <= room:
            return columns
    return 1
