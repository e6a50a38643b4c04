"""Each statistic against a published or hand-worked case."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from sessions.results import statistics
from sessions.results.comparison import METHODS, compare

# Student (1908): extra hours of sleep with two drugs.
SLEEP = np.array(
    [
        [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0],
        [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4],
    ]
)
# Dobson (1983): dried weights of plants under a control and two treatments.
PLANTS = np.array(
    [
        [4.17, 5.58, 5.18, 6.11, 4.50, 4.61, 5.17, 4.53, 5.33, 5.14],
        [4.81, 4.17, 4.41, 3.59, 5.87, 3.83, 6.03, 4.89, 4.32, 4.69],
        [6.31, 5.12, 5.54, 5.50, 5.37, 5.29, 4.92, 6.15, 5.80, 5.26],
    ]
)


def test_shapiro_wilk_gives_the_published_p():
    # Shapiro and Wilk (1965): the weights of 11 men.
    weights = np.array([148, 154, 158, 160, 161, 162, 166, 170, 182, 195, 236.0])
    assert statistics.normality(weights) == pytest.approx(0.0067, abs=1e-4)


def test_wilcoxon_gives_the_published_result():
    # Hollander and Wolfe (1973): depression scores of nine patients at two visits.
    first = np.array([1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30])
    second = np.array([0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29])
    found = statistics.wilcoxon(first, second)
    assert (found.value, found.p, found.effect_size) == pytest.approx((5, 20 / 512, -35 / 45))
    assert (found.estimate, *found.interval) == pytest.approx((-0.46, -0.786, -0.010))


@pytest.mark.parametrize(
    "differences", [[1, 1, 2, -1, 0, 3, 2, 2], [1, 1, 1, 1, 1, 1], [2, -2, 1, -1]]
)
def test_wilcoxon_is_exact_with_ties(differences):
    differences = np.array(differences, float)
    every_sign = stats.wilcoxon(differences, method=stats.PermutationMethod(n_resamples=np.inf))
    assert statistics.wilcoxon(0 * differences, differences).p == pytest.approx(every_sign.pvalue)


def test_differences_that_are_equal_but_for_rounding_are_tied():
    found = statistics.wilcoxon(np.array([0.3, 0.1, 0.5, 1]), np.array([0.1 + 0.2, 0.3, 0.3, 2]))
    assert (found.value, found.interval) == (1.5, None)
    assert "cannot fall under 0.05" in found.remark


def test_the_paired_t_test_gives_students_result():
    found = statistics.paired_t(*SLEEP)
    assert (found.value, found.p, found.effect_size) == pytest.approx(
        (4.0621, 0.002833, 1.2846), 1e-3
    )
    assert (found.estimate, *found.interval) == pytest.approx((1.58, 0.7001, 2.4599), 1e-3)


def test_kruskal_wallis_gives_the_published_result():
    # Hollander and Wolfe (1973): how fast three groups clear dust from their lungs.
    groups = [2.9, 3.0, 2.5, 2.6, 3.2], [3.8, 2.7, 4.0, 2.4], [2.8, 3.4, 3.7, 2.2, 2.0]
    found = statistics.kruskal_wallis([np.array(group) for group in groups])
    assert (found.value, found.p, found.effect_size) == pytest.approx(
        (0.77143, 0.68, 0.77143 / 13), 1e-3
    )


def test_anova_and_tukey_give_the_published_results():
    found = statistics.anova(list(PLANTS))
    assert (found.value, found.p, found.effect_size) == pytest.approx(
        (4.846, 0.01591, 0.2641), 1e-3
    )
    pairs = statistics.tukey(list(PLANTS))
    assert [each.p for each in pairs] == pytest.approx([0.39087, 0.19800, 0.012006], 1e-3)
    assert (pairs[2].estimate, *pairs[2].interval) == pytest.approx((0.865, 0.17378, 1.55622), 1e-4)
    assert pairs[2].value == pytest.approx(0.865 / np.sqrt(0.3886 / 10), 1e-3)


def test_dunn_with_sidak_matches_a_case_worked_by_hand():
    # Mean ranks 2, 5 and 8, and a standard error of sqrt(7.5 * 2 / 3).
    found = compare(np.arange(1.0, 10).reshape(3, 3).T, list("abc"), "dunn")
    near, far = (found.pairs[index][2] for index in (0, 1))
    assert (near.value, far.value) == pytest.approx((3 / 5**0.5, 6 / 5**0.5))
    assert far.p == pytest.approx(1 - (1 - 0.0072904) ** 3, 1e-4)
    assert (far.effect_size, far.estimate) == (1, 6)


def test_dunn_allows_for_ties():
    # Ranks 2, 2, 2 | 4.5, 4.5, 6: the variance is 42 / 12 less (24 + 6) / 60.
    (found,) = statistics.dunn([np.array([1.0, 1, 1]), np.array([2.0, 2, 3])])
    assert found.value == pytest.approx(3 / np.sqrt(3 * 2 / 3))


def test_friedman_matches_a_case_worked_by_hand():
    # Rank sums 5, 8 and 11: 12 / 48 * 210 - 48.
    found = statistics.friedman(np.array([[1, 2, 3], [1, 2, 3], [2, 1, 3], [1, 3, 2.0]]))
    assert (found.value, found.p, found.effect_size) == pytest.approx((4.5, np.exp(-2.25), 4.5 / 8))


def test_repeated_measures_anova_matches_statsmodels_and_a_worked_correction():
    long = pd.DataFrame(PLANTS).stack().rename_axis(["level", "person"]).reset_index(name="value")
    expected = AnovaRM(long, "value", "person", ["level"]).fit().anova_table["F Value"].iloc[0]
    found = statistics.repeated_anova(PLANTS.T)
    contrasts = np.array([[1, -1, 0] / np.sqrt(2), [1, 1, -2] / np.sqrt(6)])
    spectrum = np.linalg.eigvalsh(np.cov(contrasts @ PLANTS))
    epsilon = spectrum.sum() ** 2 / (2 * (spectrum**2).sum())
    assert found.value == pytest.approx(expected)
    assert found.p == pytest.approx(stats.f.sf(expected, 2 * epsilon, 18 * epsilon))
    assert found.effect_size == pytest.approx(2 * expected / (2 * expected + 18))


def test_with_two_levels_repeated_measures_anova_is_the_paired_t_test():
    assert statistics.repeated_anova(SLEEP.T).p == pytest.approx(0.002833, 1e-3)


def test_bonferroni_multiplies_by_the_number_of_pairs():
    table = np.column_stack((*SLEEP, SLEEP[1] + PLANTS[0]))
    assert compare(table, list("abc"), "anova").pairs[0][2].p == pytest.approx(3 * 0.002833, 1e-3)


@pytest.mark.parametrize(
    ("table", "method", "role", "test", "pairs"),
    [
        (PLANTS.T, "auto", "", "Repeated-measures ANOVA", None),
        (np.exp(9 * PLANTS.T), "auto", "", "Friedman", None),
        (PLANTS[:2].T, "auto", "", "Paired t", None),
        (SLEEP.T, "auto", "", "Wilcoxon signed-rank", None),
        (PLANTS[:2].T, "paper", "", "Wilcoxon signed-rank", None),
        (PLANTS.T, "paper", "", "Kruskal-Wallis", "Wilcoxon signed-rank"),
        (PLANTS.T, "paper", "preference", "Kruskal-Wallis", "Dunn"),
        (PLANTS.T, "paper", "simultaneous", "One-way ANOVA", "Tukey HSD"),
    ],
)
def test_the_test_is_chosen_by_its_rule_and_says_why(table, method, role, test, pairs):
    found = compare(table, list("abc")[: table.shape[1]], method, role)
    assert (found.outcome.test, bool(found.why)) == (test, True)
    assert pairs is None or found.pairs[0][2].test == pairs


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("table", "note"),
    [
        (np.ones((8, 2)), "tied"),
        (np.ones((8, 3)), "tied"),
        (PLANTS.T[:2], "3"),
        (PLANTS.T[:, :1], "one level"),
    ],
)
def test_ties_and_too_little_data_give_a_note_and_no_number(method, table, note):
    found = compare(table, list("abc")[: table.shape[1]], method)
    assert found.outcome is None
    assert note in found.note


@given(st.integers(0, 10_000), st.sampled_from(list(METHODS)), st.integers(1, 9), st.integers(2, 4))
def test_no_sparse_or_tied_table_gives_a_number_that_is_not_one(seed, method, people, levels):
    random = np.random.default_rng(seed)
    table = random.choice([0, 1, 1, 1, np.nan], (people, levels)) + np.arange(levels) * (seed % 3)
    found = compare(table, list("abcd")[:levels], method)
    outcomes = [
        each for each in (found.outcome, *(pair[2] for pair in found.pairs)) if hasattr(each, "p")
    ]
    assert outcomes or found.note
    assert all(
        0 <= each.p <= 1 and np.isfinite([each.value, each.effect_size]).all() for each in outcomes
    )
