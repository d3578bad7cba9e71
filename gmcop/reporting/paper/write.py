"""The report that sets the paper's results beside ours."""

from pathlib import Path

import pandas as pd

from gmcop import __version__
from gmcop.reporting.document import Document
from gmcop.reporting.paper.leeds import add_leeds
from gmcop.reporting.paper.recovery import add_recovery
from gmcop.reporting.paper.simulations import add_simulations
from gmcop.reporting.target import Target
from gmcop.studies.paper.run import Reproduction


def write_paper(results: Reproduction, target: Target, *, command: str) -> Path:
    """Write the report; `command` is the command line that repeats it."""
    document = Document("paper.qmd")
    parts = {
        "recovery": add_recovery(document, results),
        "simulations": add_simulations(document, results),
        "leeds": add_leeds(document, results),
    }
    messages = _messages(results)
    if messages:
        counts = pd.DataFrame(messages, columns=["study", "message"]).value_counts(sort=False)
        document.add_table(
            "messages",
            counts.reset_index(name="fits"),
            caption="Failures and warnings.",
            index=False,
        )
    fits = [study.fits for study in results.studies.values()]
    return document.render(
        target,
        title="André and Tawn's results, reproduced",
        small=results.small,
        seeds=results.seeds,
        seed=results.seed,
        folds=results.folds,
        n_fits=sum(map(len, fits)),
        n_failed=sum(int((each["failure"] != "").sum()) for each in fits),
        seconds=sum(each["seconds"].sum() for each in fits),
        version=__version__,
        command=command,
        **parts,
    )


def _messages(results: Reproduction) -> list[tuple[str, str]]:
    simulated = [
        (label, line)
        for label, study in results.studies.items()
        for text in (*study.fits["failure"], *study.fits["warnings"])
        for line in text.splitlines()
    ]
    observed = [
        (label, text)
        for label, fits in results.leeds.items()
        for fit in fits.values()
        for text in fit.warnings
    ]
    return simulated + observed
