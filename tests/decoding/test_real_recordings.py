"""Accuracy with defaults, on public recordings. These skip where the recordings are absent."""

import numpy as np
import pytest

from benchmarks import accuracy

pytestmark = pytest.mark.usefixtures("real_data")


def test_wrist_angles_are_decoded():
    assert np.mean([accuracy.wrist(number).r2 for number in (601, 611, 631)]) >= 0.68


def test_ninapro_gloves_are_decoded():
    assert np.mean([accuracy.ninapro(number).r2 for number in (1, 2, 3)]) >= 0.22


def test_cortex_is_decoded_as_well_as_by_the_textbook_filter():
    correlations = np.array([target.correlation for target in accuracy.cortex().targets])
    assert (correlations >= np.array(accuracy.TEXTBOOK_CORTEX) - 0.03).all()
