"""Fail if `.ci/bare` leaves a partner or a font in sight."""

import shutil
import sys
from importlib.util import find_spec

import matplotlib
import typst
from matplotlib.font_manager import fontManager

seen = [
    *filter(None, map(shutil.which, ["R", "Rscript", "quarto", "chromium", "pdftotext"])),
    *filter(find_spec, ["rpy2", "quarto_cli"]),
    *(font.path for font in typst.Fonts().fonts() if font.path),
    *(f.fname for f in fontManager.ttflist if not f.fname.startswith(matplotlib.get_data_path())),
]
if seen:
    sys.exit(f"the bare run can see {', '.join(sorted(set(seen)))}; hide it in .ci/bare")
