import json
import pickle

import pytest
from safetensors import safe_open

import decoding
from decoding import InputError, model_file


def test_the_file_says_what_it_needs_and_where_it_came_from(model, recording, tmp_path):
    model.save(tmp_path / "model")
    with safe_open(tmp_path / "model", "numpy") as file:
        stored = json.loads(file.metadata()["graspline"])
    assert (stored["format"], stored["version"]) == ("graspline-model", 1)
    header = stored["model"]
    assert (header["layout"]["rate_hz"], header["layout"]["channels"][0]) == (500, "emg1")
    assert (header["targets"][0]["low"], header["targets"][0]["high"]) == pytest.approx(
        (-30, 50), 1e-3
    )
    assert header["provenance"]["recordings"][0]["sha256"] == recording.digest()
    assert header["provenance"]["simulated"] is True


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: b"", "not a Graspline model"),
        (lambda data: pickle.dumps({"gain": 1}), "not a Graspline model"),
        (lambda data: data[:-3] + bytes([data[-3] ^ 1]) + data[-2:], "checksum"),
        (lambda data: data.replace(b"emg3", b"emg9"), "checksum"),
    ],
)
def test_a_damaged_file_is_refused_by_name(model, tmp_path, damage, message):
    (tmp_path / "arm.model").write_bytes(damage(model_file.to_bytes(model)))
    with pytest.raises(InputError, match=rf"arm\.model.*{message}"):
        decoding.load_model(tmp_path / "arm.model")


def test_a_file_from_a_later_version_asks_for_an_upgrade(model, tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(model_file, "VERSION", 2)
        model.save(tmp_path / "model")
    with pytest.raises(InputError, match="upgrade Graspline"):
        decoding.load_model(tmp_path / "model")
