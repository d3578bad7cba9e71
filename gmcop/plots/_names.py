"""Column names wrapped and shortened so that they can still be told apart."""

import re
from collections import Counter
from collections.abc import Sequence
from unicodedata import east_asian_width

# A word ends after a space, an underscore or an opening bracket, and where camelCase turns.
_WORD_ENDS = re.compile(r"(?<=[ _\[])(?=\S)|(?<=[a-z]{2})(?=[A-Z])|(?<=[^\W\d][.,-])(?=[^\W\d])")
_ENOUGH_LETTERS = 5


def fit_names(names: Sequence[object], width: int, lines: int = 1) -> list[str]:
    """Return distinct labels of at most `lines` lines of `width` letters.

    A name that is too long loses the run of words that says least about it.
    """
    texts = [" ".join(str(name).split()) for name in names]
    split = [_WORD_ENDS.split(text) for text in texts]
    uses = Counter(word for words in split for word in {word.strip() for word in words})
    labels = [_shorten(words, uses, width, lines) for words in split]
    for label in [label for label, times in Counter(labels).items() if times > 1]:
        # These differ only in the middle, so their common start gives way.
        twins = [i for i, own in enumerate(labels) if own == label]
        places = enumerate(zip(*(split[i] for i in twins), strict=False))
        start = next((place for place, words in places if len(set(words)) > 1), 0)
        for i in twins if start else ():
            labels[i] = _shorten(["… ", *split[i][start:]], uses + Counter("…"), width, lines)
    if len(set(labels)) < len(set(map(str, names))):
        return [_cut(f"{i}: {text}", width, lines) for i, text in enumerate(texts, 1)]
    return labels


def fit_parameters(names: Sequence[object], width: int) -> list[str]:
    """Shorten labels such as corr_1[a,b] column by column, so that each keeps all its parts."""
    texts = [str(name) for name in names]
    if all(_length(text) <= width for text in texts):
        return texts
    matches = [re.fullmatch(r"(\w+)\[(.+)\]", text) for text in texts]
    parts = [re.split(r",(?! )", match[2]) if match else [] for match in matches]
    columns = list(dict.fromkeys(column for part in parts for column in part))
    room = (width - 11) // min(max(1, *map(len, parts)), 2)
    short = dict(zip(columns, fit_names(columns, room), strict=True))
    return [
        f"{match[1]}[{','.join(short[column] for column in part)}]" if match else text
        for text, match, part in zip(texts, matches, parts, strict=True)
    ]


def _length(text: str) -> int:
    return len(text) if text.isascii() else sum(1 + (east_asian_width(c) in "WF") for c in text)


def _wrap(words: Sequence[str], width: int) -> list[str]:
    """Fill lines with whole words, breaking only a word that is longer than a line."""
    lines = [""]
    for word in words:
        for part in word if _length(word.rstrip()) > width else [word]:
            if _length((lines[-1] + part).rstrip()) > width:
                lines.append("")
            lines[-1] += part
    return [line.rstrip() for line in lines]


def _shorten(words: list[str], uses: Counter[str], width: int, lines: int) -> str:
    if len(whole := _wrap(words, width)) <= lines:
        return "\n".join(whole)
    # Rare words count most, then early ones and the last, which is often a place or a unit.
    worth = [
        (min(len(word), _ENOUGH_LETTERS) + 3) / uses[word.strip()] ** 2 / (1 + 0.4 * place)
        for word, place in zip(words, [*range(len(words) - 1), 1], strict=True)
    ]
    room, ends = width * lines, range(min(len(words), width * lines))
    options = [
        (sum(worth[:head]) + sum(worth[len(words) - tail :]), kept)
        for head in ends
        for tail in ends[: len(words) - head]
        if _length("".join(kept := [*words[:head], "… ", *words[len(words) - tail :]])) <= room
    ]
    for value, kept in sorted(options, reverse=True):
        # If the words that fit say little, part of a long word says more.
        if value > sum(worth) / 4 and len(wrapped := _wrap(kept, width)) <= lines:
            return "\n".join(wrapped)
    return _cut("".join(words), width, lines)


def _cut(text: str, width: int, lines: int) -> str:
    """Take letters out of the middle until the rest fits."""
    label, keep = text, min(len(text), width * lines)
    while len(_wrap([label], width)) > lines:
        keep -= 1
        label = text[: keep - keep // 2].rstrip() + "…" + text[len(text) - keep // 2 :].lstrip()
    return "\n".join(_wrap([label], width))
