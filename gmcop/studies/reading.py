"""The finished rows of a checkpoint, without the study that wrote it."""

from pathlib import Path

import numpy as np
import pandas as pd

from gmcop.studies.checkpoint import StrPath, finished
from gmcop.studies.design import unpack

_COLUMNS = ["generator", "n", "replicate", "model", "quantity", "r", "estimate", "lower", "upper"]


def read_checkpoint(path: StrPath) -> pd.DataFrame:
    """Return the finished rows of a checkpoint from any version of gmcop, and leave it as it is.

    Parameters
    ----------
    path : path
        A checkpoint of `run_study`, ``gmcop study`` or ``gmcop paper``.

    Returns
    -------
    DataFrame
        The rows of `Study.table`, without the truth and the parameters' errors, which need the
        generator. The column `copula` holds each fitted mixture, and a failed fit has one row.

    Examples
    --------
    >>> import gmcop
    >>> truth = gmcop.families.LogisticCopula(0.6)
    >>> study = gmcop.studies.run_study(truth, 100, 1, 2, r=0.9, checkpoint="two.checkpoint")
    >>> len(read_checkpoint("two.checkpoint").query("quantity == 'chi'"))
    2
    """
    rows = []
    for key, record in sorted(finished(Path(path).expanduser()).items()):
        if len(key) == 2:  # the paper's fit of some Leeds data with k components
            numbers = {name: x for name, x in record.items() if isinstance(x, int | float)}
            record["rows"] = [[name, np.nan, x, np.nan, np.nan] for name, x in numbers.items()]
            key, record = (key[0], np.nan, np.nan), {f"k={key[1]}": record}
        for model, fit in record.items():
            rest = [fit.get("failure") or "", fit["mixture"] and unpack(fit["mixture"])]
            rows += [[*key, model, *row, *rest] for row in fit["rows"] or [[np.nan] * 5]]
    return pd.DataFrame(rows, columns=[*_COLUMNS, "failure", "copula"])
