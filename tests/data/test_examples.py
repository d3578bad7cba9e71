import numpy as np
import pytest
from scipy import stats

from gmcop.data import prepare_sample
from gmcop.datasets import fort_collins, leeds


@pytest.mark.parametrize(("season", "rows"), [("winter", 532), ("summer", 578)])
def test_leeds_is_complete_and_draws_no_warning(season, rows):
    sample = prepare_sample(leeds(season), missing="raise")
    assert (len(sample), sample.names) == (rows, ("O3", "NO2", "NO", "SO2", "PM10"))


def test_winter_ranks_give_the_published_precision():
    # André and Tawn's one-component fit, which the normal scores' correlation approximates.
    scores = stats.norm.ppf(prepare_sample(leeds("winter")[["NO2", "NO", "PM10"]]).u)
    precision = np.linalg.inv(np.corrcoef(scores.T))
    assert precision[np.triu_indices(3, 1)] == pytest.approx([-1.80, -0.09, -0.92], abs=0.06)


def test_unknown_season():
    with pytest.raises(ValueError, match="'winter' or 'summer'"):
        leeds("spring")


def test_fort_collins_is_dated_and_complete():
    sample = prepare_sample(fort_collins(), missing="raise")
    assert sample.time.describe().startswith("1950-01-01 to 1999-12-31, every day; 50 years")
    assert sample.time.gaps.empty
