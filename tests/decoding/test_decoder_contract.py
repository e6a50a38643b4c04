"""What every decoder in the registry must do."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import decoding
from decoding.decoders import DECODERS
from decoding.progress import silent
from decoding.training.preparation import extract_features, prepare
from tests.support.signals import synthetic

FRESH = synthetic(seconds=8, seed=3)


@pytest.fixture(scope="module", params=DECODERS.names())
def train(request):
    return lambda recording, **options: decoding.fit(recording, request.param, **options)


@pytest.fixture(scope="module")
def trained(train, recording):
    return train(recording)


def test_it_decodes_a_recording_that_it_has_not_seen(trained):
    assert decoding.evaluate(trained, FRESH).r2 > 0.7


def test_the_stream_gives_what_training_scored(trained):
    table, _ = extract_features([FRESH], trained.front_end, silent)
    outputs = DECODERS.get(trained.decoder).run(trained.learned, table[:, trained.learned.columns])
    differences = np.abs(outputs[:, :2] - trained.predict(FRESH).normalised)
    assert np.quantile(differences, 0.98) < 1e-3


def test_the_same_seed_gives_the_same_model_whatever_the_held_out_part_holds(trained, recording):
    decoder = DECODERS.get(trained.decoder)()
    frames = prepare([recording], decoder.features_for, (), (), 0, silent).frames
    training, testing = frames.split(3, decoder.reach(frames))
    features, targets = frames.features.copy(), frames.targets.copy()
    features[testing.usable] *= 3
    targets[testing.usable] *= -1
    one, other = (
        decoder.fit(each, silent)
        for each in (training, replace(training, features=features, targets=targets))
    )
    assert one.columns == other.columns
    assert all(np.array_equal(values, other.arrays[name]) for name, values in one.arrays.items())


@settings(max_examples=8)
@given(cuts=st.lists(st.integers(0, 1500), max_size=25))
def test_any_chunking_gives_the_same_output(trained, cuts):
    samples, stream = FRESH.samples[:1500], trained.stream()
    pieces = [stream.step(piece).normalised for piece in np.split(samples, sorted(cuts))]
    assert np.array_equal(np.vstack(pieces), trained.stream().step(samples).normalised)


@settings(max_examples=8)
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


def test_a_flat_or_duplicated_channel_does_no_harm(train, trained, recording):
    def spoiled(each):
        samples = np.column_stack((each.samples, np.full(len(each), 3.0), each.samples[:, 0]))
        return replace(each, samples=samples, channels=(*each.channels, "flat", "twin"), units=())

    harmed = decoding.evaluate(train(spoiled(recording), include=("flat", "twin")), spoiled(FRESH))
    assert harmed.r2 > decoding.evaluate(trained, FRESH).r2 - 0.04


def test_the_unit_of_the_signal_does_not_matter(train, trained, recording):
    scaled, fresh = (replace(each, samples=each.samples * 1e-6) for each in (recording, FRESH))
    assert decoding.evaluate(train(scaled), fresh).r2 == pytest.approx(
        decoding.evaluate(trained, FRESH).r2, abs=0.03
    )


def test_missing_samples_are_flagged_and_leave_no_lasting_mark(trained):
    samples = FRESH.samples.copy()
    samples[500:520, 2] = np.nan
    estimates = trained.stream().step(samples)
    assert np.isfinite(estimates.values).all()
    assert estimates.sample[~estimates.valid][0] in (510, 517)
    assert (~estimates.valid).sum() == 2
    assert estimates.normalised[-1] == pytest.approx(
        trained.predict(FRESH).normalised[-1], abs=0.05
    )


def test_it_can_be_cancelled(train, recording):
    with pytest.raises(ZeroDivisionError):
        train(recording, progress=lambda fraction, stage: 1 / (fraction < 0.1))


def test_running_it_needs_nothing_that_trained_it(trained, tmp_path):
    trained.save(tmp_path / "model")
    script = "import sys, decoding; decoding.load_model(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "model"], text=True
    ).split()
    assert not {"jax", "sklearn", "scipy", "pandas"} & set(loaded)
