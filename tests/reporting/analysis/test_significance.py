import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.proportion import proportion_confint, proportions_ztest

from gmcop.reporting.analysis.significance import contrast, established
from gmcop.reporting.analysis.wording import chance, share


def test_holms_rule_is_statsmodels():
    z = np.random.default_rng(0).normal(2.0, 1.5, 40)
    assert (
        established(z).tolist()
        == multipletests(2 * stats.norm.sf(abs(z)), method="holm")[0].tolist()
    )
    assert established([2.5])[0]
    assert not established([2.5], among=10)[0]


def test_a_contrast_of_two_shares_is_near_the_usual_test():
    def table(count):
        return pd.DataFrame(
            [[count / 400, *proportion_confint(count, 400, method="wilson")]],
            columns=["estimate", "lower", "upper"],
        )

    usual = proportions_ztest([120, 90], [400, 400])[0]
    assert contrast(table(120), table(90))[0] == pytest.approx(usual, rel=0.02)
    assert contrast(table(90), table(120))[0] == pytest.approx(-usual, rel=0.02)
    assert contrast(table(120), table(120)["lower"][0])[0] == pytest.approx(1.96, abs=0.001)


@given(st.floats(1e-300, 1, exclude_max=True))
def test_a_possible_event_is_never_worded_as_impossible_or_certain(p):
    assert not {share(p), chance(p)} & {"0%", "100%"}
