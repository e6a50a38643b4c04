"""Finding the signal among the structs, cells and groups of a file."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import decoding
from decoding import InputError
from tests.support.formats import EMG, cells, mat73


def test_cells_of_trials_are_joined_with_gaps_and_each_trials_target_stays_with_it(tmp_path):
    muscles = {
        name: cells([column[:801], column[801:]]) for name, column in zip("abc", EMG.T, strict=True)
    }
    force = {"values": cells([np.arange(81.0), 100 + np.arange(120.0)]), "fc_Hz": 100}
    savemat(tmp_path / "a.mat", {"set": {"muscle": muscles | {"fc_Hz": 1000}, "force": force}})
    for options in ({}, {"signals": "muscle", "targets": "force"}):
        recording = decoding.read(tmp_path / "a.mat", **options)
        assert np.array_equal(recording.samples, EMG)
        assert recording.targets[[795, 801, 901], 0].tolist() == [79.5, 100, 110]
        assert [each.start for each in recording.marked("gap")] == [801]
    assert (
        len(
            decoding.read(
                tmp_path / "a.mat", signals="set.muscle.a{1}", targets="set.force.values{1}"
            )
        )
        == 801
    )


def test_trials_that_do_not_match_are_refused(tmp_path):
    emg, force = cells([EMG[:500], EMG[500:]]), cells([EMG[:1500, :2], EMG[1500:, :2]])
    savemat(tmp_path / "a.mat", {"emg": emg, "force": force, "fs": 1000})
    with pytest.raises(InputError, match="differ in length"):
        decoding.read(tmp_path / "a.mat")
    savemat(tmp_path / "a.mat", {"trial": cells([{"emg": EMG, "fs": hz} for hz in (1000, 2000)])})
    with pytest.raises(InputError, match="choose the signal"):
        decoding.read(tmp_path / "a.mat")


def test_hdf5_channels_come_in_the_order_of_their_numbers_and_to_their_scale(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as out:
        for number in (1, 2, 10):
            out.create_dataset(f"emg/ch{number}", data=[number, -number]).attrs["scale_factor"] = (
                0.5
            )
    assert decoding.read(tmp_path / "a.h5", rate_hz=9).samples[0].tolist() == [0.5, 1, 5]


def structs(**fields):
    array = np.empty(len(next(iter(fields.values()))), [(key, object) for key in fields])
    for key, items in fields.items():
        array[key] = cells(items)
    return array


@pytest.mark.parametrize(
    "tree",
    [
        {"emg": structs(name="abc", unit=["uV"] * 3, data=EMG.T), "fs_kHz": 2},
        {"ch": structs(label="abc", units=["uV"] * 3, y=EMG.T, time=[np.arange(2000) / 2000] * 3)},
        {"data": cells(EMG.T), "names": cells("abc"), "units": cells(["uV"] * 3), "Fs_Hz": 2000},
        {
            "emg": cells(np.split(EMG, 2)),
            "names": cells("abc"),
            "units": cells(["uV"] * 3),
            "fs_emg_kHz": 2,
        },
    ],
)
def test_names_units_and_a_rate_in_kilohertz_come_from_the_fields_beside_the_data(tmp_path, tree):
    savemat(tmp_path / "a.mat", tree)
    recording = decoding.read(tmp_path / "a.mat")
    assert np.array_equal(recording.samples, EMG)
    assert (recording.rate_hz, recording.channels) == (2000, ("a", "b", "c"))
    assert recording.units == ("uV",) * 3


def test_trials_with_names_stay_trials(tmp_path):
    trial = structs(name=["first", "second"], emg=EMG.T[:2], force=EMG.T[1:])
    savemat(tmp_path / "a.mat", {"trial": trial, "fs": 1000})
    recording = decoding.read(tmp_path / "a.mat")
    assert (recording.channels, len(recording)) == (("trial.emg",), 4000)


def test_a_hint_about_column_numbers_can_be_followed(tmp_path):
    np.savez(file := tmp_path / "a.npz", a=EMG[:, 0], b=EMG[:, 1], c=EMG[:, 2], fs=1000)
    with pytest.raises(InputError, match=r"as in a,b$"):
        decoding.read(file, signals="1-2")
    np.savez(file, a=EMG[:, 0], wide=EMG, fs=1000)
    with pytest.raises(InputError, match=r"as in wide:1-2$"):
        decoding.read(file, signals="1-2")


def test_cells_that_could_not_be_joined_answer_to_their_name(tmp_path):
    savemat(tmp_path / "a.mat", {"trial": cells([EMG[:, :2], EMG[:, 2:]]), "fs": 1000})
    assert np.array_equal(decoding.read(tmp_path / "a.mat", signals="trial").samples, EMG)
    savemat(tmp_path / "a.mat", {"trial": cells([EMG[:, :2], EMG[:50, 2:]]), "fs": 1000})
    with pytest.raises(InputError, match=r"trial\{1\} has 2000, trial\{2\} has 50"):
        decoding.read(tmp_path / "a.mat", signals="trial")


def test_the_channels_of_a_mat_73_file_come_in_one_order(tmp_path):
    with h5py.File(file := mat73(tmp_path), "a") as out:
        del out["trial/emg"]
        for number in range(12):
            out[f"trial/emg{number}"] = [[number, -number]]
    assert decoding.read(file).samples[0].tolist() == list(range(12))
