"""Bootstrap resamples of a table's rows, and the serial dependence that calls for blocks."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import fft, special

from gmcop._arguments import as_generator, check_count
from gmcop._types import Floats, Integers, Seed
from gmcop.data.sample import Sample, prepare_sample
from gmcop.data.time_axis import on_clock, shortened

Block = int | Literal["auto"] | None

_PORTMANTEAU_LAGS = 10
# Politis and White's max(5, √log₁₀ n), for any n that fits in memory.
_QUIET_RUN = 5


class Resampler:
    """Draws resamples of a `Sample`, singly or in circular blocks of time.

    Parameters
    ----------
    sample : Sample
    block : int, "auto" or None
        Steps of the clock in a block, which for undated data are rows. None or 1 is the ordinary
        bootstrap; "auto" is `block_length`.

    Notes
    -----
    In the ordinary bootstrap whole weights count as repeated rows. Otherwise every row is equally
    likely to be drawn, and takes its weight with it.
    """

    def __init__(self, sample: Sample, *, block: Block = None) -> None:
        self.sample = sample
        self.block = _resolve_block(sample, block)
        self._by_frequency = bool(
            self.block == 1 and (sample.weights % 1 == 0).all() and (sample.weights > 1).any()
        )

    def draw(self, rng: Seed) -> Sample:
        """Return one resample, ranked afresh."""
        sample, generator = self.sample, as_generator(rng)
        if self._by_frequency:
            weights = self.weights(1, generator)[0]
            return replace(sample, weights=weights).take(weights > 0)
        return sample.take(self._rows(1, generator)[0])

    def weights(self, size: int, rng: Seed) -> Floats:
        """Return `size` resamples as the total weight (size, n) that each gives to each row."""
        sample, generator = self.sample, as_generator(rng)
        n = len(sample)
        if self._by_frequency:
            shares = sample.weights / sample.nobs
            return generator.multinomial(int(sample.nobs), shares, size).astype(float)
        weights = np.empty((size, n))
        for out, rows in zip(weights, self._rows(size, generator), strict=True):
            out[:] = np.bincount(rows, minlength=n)
        return weights * sample.weights if sample.weighted else weights

    def _rows(self, size: int, generator: np.random.Generator) -> Integers:
        n, block = len(self.sample), self.block
        places = shortened(self.sample.ticks, block - 1)
        if places[-1] == n - 1:
            return draw_rows(n, size, block=block, rng=generator)
        # A block that falls partly in a gap is short, so that every row is as likely as another.
        row_at = np.full(places[-1] + 1, -1)
        row_at[places] = np.arange(n)
        rows = np.empty((size, n), dtype=np.intp)
        for out in rows:
            drawn = np.empty(0, dtype=np.intp)
            while len(drawn) < n:
                more = row_at[draw_rows(len(row_at), 1, block=block, rng=generator)[0]]
                drawn = np.concatenate([drawn, more[more >= 0]])
            out[:] = drawn[:n]
        return rows


def draw_rows(n: int, size: int, *, block: int = 1, rng: Seed) -> Integers:
    """Return the rows (size, n) of `size` resamples, in blocks that wrap around the end."""
    starts = as_generator(rng).integers(n, size=(size, -(-n // block)), dtype=np.intp)
    if block == 1:
        return starts
    rows = (starts[:, :, None] + np.arange(block)).reshape(size, -1)[:, :n]
    return np.where(rows < n, rows, rows - n)


def block_length(data: Any) -> int:
    """Choose the length of the circular bootstrap's blocks, for rows in time order.

    This is the mean over the columns of the lengths in `serial_dependence`, or 1 if no column's
    dependence is significant at the 5% level after Bonferroni's correction.
    """
    table = serial_dependence(data)
    if table["p_value"].min() * len(table) >= 0.05:
        return 1
    return int(np.ceil(table["block_length"].mean()))


def serial_dependence(data: Any) -> pd.DataFrame:
    """Summarise how each column's ranks depend on those of earlier rows.

    Parameters
    ----------
    data : DataFrame, array_like of shape (n, d) or Sample
        Rows with dates, or in time order. A lag is a step of the clock. Weights are ignored.

    Returns
    -------
    DataFrame
        By column: `lag1`, the rank autocorrelation of neighbouring rows; `p_value`, of the
        Ljung–Box test on up to ten lags; and `block_length`, by the rule of Politis and White
        (2004) for the circular bootstrap, as corrected by Patton, Politis and White (2009).
    """
    sample = prepare_sample(data)
    rows = []
    for column in sample.u.T:
        correlations = _autocorrelations(column, sample.ticks)
        rows.append((correlations[1], _ljung_box(correlations), _politis_white(correlations)))
    index = pd.Index(sample.names, name="column")
    return pd.DataFrame(rows, index=index, columns=["lag1", "p_value", "block_length"])


def _resolve_block(sample: Sample, block: Block) -> int:
    if block is None:
        return 1
    if isinstance(block, str):
        if block != "auto":
            raise ValueError(f"block must be a number of rows, 'auto' or None, not {block!r}")
        return block_length(sample)
    length = check_count(block, "block")
    if 2 * length > len(sample):
        raise ValueError(
            f"block is {length} but the data have {len(sample)} rows, so the resamples would "
            f"hardly differ; use at most {len(sample) // 2}, or 'auto'"
        )
    return length


def _autocorrelations(column: Floats, ticks: Integers) -> Floats:
    """Return the autocorrelations at lags 0 to n − 1. A missing value keeps its place in time.

    Across gaps they are right out to the furthest lag that `_politis_white` uses.
    """
    n = len(column)
    reach = max(_furthest_lag(n), _PORTMANTEAU_LAGS)
    centred = on_clock(np.nan_to_num(column - np.nanmean(column)), ticks, reach)
    size = fft.next_fast_len(2 * len(centred), real=True)
    covariances = fft.irfft(np.abs(fft.rfft(centred, size)) ** 2, size)[:n]
    return covariances / covariances[0] if covariances[0] > 0 else np.eye(1, n)[0]


def _ljung_box(correlations: Floats) -> float:
    n = len(correlations)
    lags = np.arange(1, np.clip(n // 5, 1, _PORTMANTEAU_LAGS) + 1)
    statistic = n * (n + 2) * np.sum(correlations[lags] ** 2 / (n - lags))
    return float(special.chdtrc(len(lags), statistic))


def _furthest_lag(n: int) -> int:
    return min(int(np.ceil(np.sqrt(n))) + _QUIET_RUN, n - 1)


def _politis_white(correlations: Floats) -> int:
    n = len(correlations)
    run, furthest = _QUIET_RUN, _furthest_lag(n)
    # The window reaches twice as far as the last lag before a run of negligible correlations.
    negligible = np.abs(correlations[1 : furthest + 1]) < 2 * np.sqrt(np.log10(n) / n)
    last = next((lag for lag in range(furthest) if negligible[lag : lag + run].all()), furthest)
    reach = min(2 * max(last, 1), furthest)
    lags = np.arange(1, reach + 1)
    tapered = np.minimum(1, 2 * (1 - lags / reach)) * correlations[lags]
    bias, variance = 2 * np.sum(lags * tapered), 1 + 2 * np.sum(tapered)
    longest = max(1, min(3 * np.sqrt(n), n // 3))
    length = (1.5 * n * bias**2 / max(variance**2, 1e-12)) ** (1 / 3)
    return int(np.ceil(np.clip(length, 1, longest)))
