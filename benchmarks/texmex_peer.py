"""The conditional extremes model of Heffernan and Tawn, from R's texmex, as a peer."""

import io
import shutil
import subprocess
from functools import cache

import numpy as np
from scipy import stats

import gmcop

# Both thresholds are the 0.9 quantile. The rest is texmex's default, with Keef's constraints.
_CHI = """
suppressMessages(library(texmex))
set.seed(0)
levels <- as.numeric(commandArgs(TRUE))
data <- read.table(file("stdin"))
fit <- suppressWarnings(suppressMessages(mex(data, which = 1, mqu = 0.9, dqu = 0.9)))
for (r in levels) {
  drawn <- predict(fit, pqu = r, nsim = 20000)$data$transformed
  cat(mean(rowSums(drawn[, -1, drop = FALSE] > -log(2 * (1 - r))) == ncol(data) - 1), "\\n")
}
"""


@cache
def has_texmex() -> bool:
    """Say if Rscript is on the path and can load texmex."""
    command = ["Rscript", "-e", "library(texmex)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True, check=False).returncode
    )


def texmex_chi(data: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return χ at each level, by simulation given the first column, from the ranks alone."""
    table = io.StringIO()
    np.savetxt(table, stats.laplace.ppf(gmcop.pseudo_obs(data)))
    lines = [word for line in _CHI.strip().splitlines() for word in ("-e", line)]
    command = ["Rscript", *lines, *map(str, levels)]
    done = subprocess.run(
        command, input=table.getvalue(), capture_output=True, text=True, check=True
    )
    return np.array(done.stdout.split()[-len(levels) :], dtype=float)
