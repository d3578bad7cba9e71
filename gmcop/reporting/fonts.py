"""Noticing characters that a PDF would show as empty boxes, which Typst does in silence."""

import re

from gmcop._warn import warn
from gmcop.exceptions import GmcopWarning

# Typst's own fonts cover Latin, Greek, Cyrillic, Hebrew, punctuation and mathematics.
_BEYOND_TYPST = re.compile(r"[^\x00-\u052f\u0590-\u05ff\u1d00-\u2bff\ufffd\U0001d400-\U0001d7ff]")


def warn_of_missing_glyphs(text: str) -> None:
    """Warn if no installed font has some of the characters of ``text``."""
    missing = {c for c in _BEYOND_TYPST.findall(text) if c.isprintable()}
    if not missing:
        return
    import typst
    from matplotlib.ft2font import FT2Font

    for path in {font.path for font in typst.Fonts().fonts() if font.path}:
        try:
            face = FT2Font(path)
        except (OSError, RuntimeError):
            continue
        missing = {c for c in missing if not face.get_char_index(ord(c))}
        if not missing:
            return
    warn(
        f"no installed font has {' '.join(sorted(missing)[:10])}, so the PDF garbles them; "
        "install a font for that script, such as Noto, or write the report as HTML",
        GmcopWarning,
    )
