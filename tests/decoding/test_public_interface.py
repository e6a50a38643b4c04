import subprocess
import sys

import pytest

import decoding


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_every_public_name_exists_and_no_other_is_made_up():
    assert all(getattr(decoding, name) for name in decoding.__all__)
    with pytest.raises(AttributeError):
        decoding.nonesuch  # noqa: B018


def test_importing_the_package_or_the_command_loads_nothing_heavy():
    assert not loaded_by("import decoding, labsite.cli") & {"numpy", "django", "celery", "h5py"}


def test_running_a_model_needs_no_training_or_file_libraries(model, tmp_path):
    model.save(tmp_path / "model")
    loaded = loaded_by(f"import decoding; decoding.load_model({str(tmp_path / 'model')!r})")
    assert not loaded & {"django", "pandas", "h5py", "decoding.training.pipeline"}


def test_the_gateway_needs_no_server_libraries():
    assert not loaded_by("import devices.gateway") & {
        "django",
        "celery",
        "redis",
        "h5py",
        "jax",
        "sklearn",
    }


def test_results_read_well_in_a_notebook(model, recording):
    assert "6 channels of simulated emg, 30.0 s at 500 Hz" in repr(recording)
    assert "held-out R2 0." in repr(model)
    assert "all targets" in repr(decoding.evaluate(model, recording))
    frame = model.predict(recording).to_frame()
    assert (frame.index.name, list(frame.columns)) == ("time_s", ["angle1", "angle2"])
