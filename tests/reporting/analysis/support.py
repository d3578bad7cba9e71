"""Samples with a known truth, and ways to read what a report says of them."""

import html
import re

import numpy as np
import pandas as pd

from gmcop.reporting import Document
from gmcop.reporting.analysis.options import Options
from gmcop.reporting.analysis.sections import Draft, Section
from gmcop.reporting.analysis.subject import Subject

BLANK = b'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>'


def normal(correlation, n, seed=0):
    matrix = np.array(
        [[1, correlation], [correlation, 1]] if np.isscalar(correlation) else correlation
    )
    values = np.random.default_rng(seed).multivariate_normal(np.zeros(len(matrix)), matrix, n)
    return pd.DataFrame(values, columns=list("abcdefgh")[: len(matrix)])


def subject_of(data, k=1, *, ranking=None, **options):
    settings = Options(ranking=ranking or {}, choosing={"n_components": k}, **options)
    return Subject(data, settings, {})


def run(step, subject):
    """Return the section that a step writes."""
    section = Section(Draft(Document("analysis.qmd")))
    step(section, subject)
    return section


def said(step, subject):
    """Return a step's findings by heading."""
    return {each.heading: each.text.replace("\u00a0", " ") for each in run(step, subject).findings}


def text_of(path):
    """Return the words of an HTML report."""
    page = path.read_text(encoding="utf-8")
    body = re.sub(r"<[^>]*>", "", page[page.index("<body") : page.index("</footer>")])
    return re.sub(r"\s+", " ", html.unescape(body))
