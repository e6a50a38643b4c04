"""What every decoder in the registry must do."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import decoding
from decoding.decoders import DECODERS
from tests.support.signals import synthetic

FRESH = synthetic(seconds=8, seed=3)
EVERY = [(n, preset) for n in DECODERS.names() for preset in (None, *DECODERS.get(n).presets)]


@pytest.fixture(scope="module", params=EVERY, ids=str)
def train(request):
    name, preset = request.param
    return lambda recording, **options: decoding.fit(recording, name, preset=preset, **options)


@pytest.fixture(scope="module")
def trained(train, recording):
    return train(recording)


def test_it_decodes_a_recording_that_it_has_not_seen(trained):
    assert decoding.evaluate(trained, FRESH).r2 > 0.7


@given(cuts=st.lists(st.integers(0, 1500), max_size=25))
def test_any_chunking_gives_the_same_output(trained, cuts):
    samples, stream = FRESH.samples[:1500], trained.stream()
    pieces = [stream.step(piece).normalised for piece in np.split(samples, sorted(cuts))]
    assert np.array_equal(np.vstack(pieces), trained.stream().step(samples).normalised)


@given(cut=st.integers(20, 1400))
def test_no_future_sample_is_used(trained, cut):
    samples = FRESH.samples[:1500]
    changed = np.vstack((samples[:cut], 9 * samples[cut:] + 1))
    before, after = (trained.stream().step(each) for each in (samples, changed))
    past = before.sample <= cut
    assert np.array_equal(before.normalised[past], after.normalised[past])
    assert not np.array_equal(before.normalised[~past], after.normalised[~past])


def test_a_saved_model_reloads_to_the_same_output(trained, tmp_path):
    trained.save(tmp_path / "model")
    reloaded = decoding.load_model(tmp_path / "model")
    assert np.array_equal(reloaded.predict(FRESH).values, trained.predict(FRESH).values)


def test_running_never_changes_the_model(trained):
    first = trained.predict(FRESH).values
    trained.predict(synthetic(seed=8))
    assert np.array_equal(trained.predict(FRESH).values, first)


def test_the_same_seed_gives_the_same_model(train, trained, recording):
    assert np.array_equal(train(recording).predict(FRESH).values, trained.predict(FRESH).values)


@pytest.mark.parametrize("forced", [(), ("flat", "twin")])
def test_a_flat_or_duplicated_channel_does_no_harm(train, trained, recording, forced):
    def spoiled(each):
        samples = np.column_stack((each.samples, np.full(len(each), 3.0), each.samples[:, 0]))
        return replace(each, samples=samples, channels=(*each.channels, "flat", "twin"), units=())

    harmed = decoding.evaluate(train(spoiled(recording), include=forced), spoiled(FRESH))
    assert harmed.r2 > decoding.evaluate(trained, FRESH).r2 - 0.02


@pytest.mark.parametrize("scale", [1e-6, 1e4])
def test_the_unit_of_the_signal_does_not_matter(train, trained, recording, scale):
    scaled, fresh = (replace(each, samples=each.samples * scale) for each in (recording, FRESH))
    assert decoding.evaluate(train(scaled), fresh).r2 == pytest.approx(
        decoding.evaluate(trained, FRESH).r2, abs=0.01
    )


def test_missing_samples_are_flagged_and_leave_no_lasting_mark(trained):
    samples = FRESH.samples.copy()
    samples[500:520, 2] = np.nan
    estimates = trained.stream().step(samples)
    assert np.isfinite(estimates.values).all()
    assert estimates.sample[~estimates.valid].tolist() == [517, 533]
    assert estimates.normalised[-1] == pytest.approx(
        trained.predict(FRESH).normalised[-1], abs=0.01
    )
