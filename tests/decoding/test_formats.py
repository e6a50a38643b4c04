"""Each format, as another program writes it, and damaged."""

from contextlib import suppress
from zipfile import ZipFile

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import decoding
from decoding import InputError, Marker
from tests.support.formats import (
    ANGLE,
    EMG,
    c3d,
    cells,
    delsys,
    discover,
    down_the_rows,
    edf,
    hdf5,
    mat73,
    noraxon,
    npy,
    npz,
    nsx,
    openbci,
    text,
    vicon,
    wfdb,
    xdf,
    xlsx,
)

WITH_A_SLOWER_TARGET = [hdf5, edf, xdf, c3d, vicon, delsys, discover]
WRITERS = [npy, npz, mat73, xlsx, wfdb, nsx, noraxon, openbci, down_the_rows, *WITH_A_SLOWER_TARGET]


@pytest.mark.parametrize("write", WRITERS)
def test_each_format_gives_its_signal_and_rate_with_no_options_also_as_an_upload(tmp_path, write):
    file = write(tmp_path)
    recording = decoding.read(file.rename(tmp_path / "stored"), name=file.name)
    assert recording.samples == pytest.approx(EMG, abs=1e-3)
    assert (recording.rate_hz, recording.marked("gap")) == (1000, [])
    if write in WITH_A_SLOWER_TARGET:
        assert recording.targets[:1990, 0] == pytest.approx(np.arange(1990) / 1000, abs=2e-3)
    if write in (hdf5, edf, wfdb, nsx, vicon, noraxon, delsys, openbci):
        assert set(recording.units) == {"uV"}
    if write in (edf, xdf, c3d):
        assert recording.marked("event") == [Marker("event", 500, 500, {"text": "go"})]


@pytest.mark.parametrize("write", [w for w in WRITERS if w not in (noraxon, discover)])
def test_a_damaged_file_is_read_or_refused_with_our_own_error(tmp_path, write):
    whole = (file := write(tmp_path)).read_bytes()

    @settings(max_examples=10, suppress_health_check=list(HealthCheck))
    @given(st.integers(0, len(whole)), st.integers(0, 600), st.binary(max_size=4))
    def damage(length, at, noise):
        file.write_bytes((whole[:at] + noise + whole[at + len(noise) :])[: len(whole) - length])
        with suppress(InputError):
            assert len(decoding.read(file)) <= 1.5 * len(whole)

    damage()


def test_pauses_are_marked_and_never_filled(tmp_path):
    times = np.arange(2000) / 1000 + 0.25 * (np.arange(2000) >= 700)
    for file, at in (
        (xdf(tmp_path, times), 700),
        (nsx(tmp_path, (0, 90_000)), 1000),
        (openbci(tmp_path, 3), 700),
    ):
        recording = decoding.read(file)
        assert (len(recording), [each.start for each in recording.marked("gap")]) == (2000, [at])
    assert decoding.read(tmp_path / "a.xdf").targets[[699, 700], 0] == pytest.approx(
        [0.699, 0.95], abs=0.01
    )


def test_an_edf_file_with_a_pause_has_a_gap(tmp_path):
    file = edf(tmp_path)
    file.write_bytes(
        file.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+1\x14\x14", b"+7\x14\x14")
    )
    assert [each.start for each in decoding.read(file).marked("gap")] == [1000]


def test_streams_at_two_rates_cannot_be_one_signal(tmp_path):
    with pytest.raises(InputError, match="not sampled together"):
        decoding.read(edf(tmp_path), signals="emg1,angle")


def test_biopatrec_gives_each_movement_and_its_rests_as_classes(tmp_path):
    session = {"sF": 1000, "cT": 0.3, "rT": 0.2, "mov": cells(["Open Hand", "Close Hand"])}
    savemat(tmp_path / "a.mat", {"recSession": session | {"tdata": np.dstack(np.split(EMG, 2))}})
    recording = decoding.read(tmp_path / "a.mat")
    assert np.array_equal(recording.samples, EMG)
    assert recording.labels[[0, 400, 600, 1100]].tolist() == [
        "Open Hand",
        "rest",
        "Open Hand",
        "Close Hand",
    ]


def test_a_kdf_file_gives_its_features_and_kinematics(tmp_path):
    steps = np.column_stack((np.arange(90) * 990, np.abs(EMG[:90]), ANGLE[:90], ANGLE[:90] * 2))
    np.r_[1, 3, 1, 1, 0, steps.ravel(), 7].astype("<f4").tofile(tmp_path / "a.kdf")
    recording = decoding.read(tmp_path / "a.kdf")
    assert np.array_equal(recording.samples, np.abs(EMG[:90]))
    assert recording.targets[:, 0] == pytest.approx(ANGLE[:90])
    assert (recording.rate_hz, "cut short" in recording.notes[0]) == (
        pytest.approx(1000 / 33),
        True,
    )


def test_a_file_can_run_no_code_and_reach_no_other_file(tmp_path):
    np.save(tmp_path / "pickled.npy", cells([{}, {}]))
    with h5py.File(tmp_path / "linked.h5", "w") as out:
        out["emg"] = h5py.ExternalLink(hdf5(tmp_path).name, "run/emg")
    with ZipFile(tmp_path / "out.zip", "w") as out:
        out.writestr("../a.csv", "1,2")
    (tmp_path / "far.hea").write_text("far 1 1000 9\nabsent.dat 16\n")
    for name, cause in {
        "pickled.npy": "pickled",
        "linked.h5": "outside",
        "out.zip": "leads out",
        "far.hea": "beside",
    }.items():
        with pytest.raises(InputError, match=cause):
            decoding.read(tmp_path / name)
    (tmp_path / "upload").write_text("a 1 1000 9\nother 16\n")
    (tmp_path / "other").write_bytes(bytes(18))
    with pytest.raises(InputError, match="one ZIP file"):
        decoding.read(tmp_path / "upload", name="a.hea")


def test_what_a_file_declares_is_held_against_the_limits_before_it_is_read(tmp_path):
    with h5py.File(tmp_path / "vast.h5", "w") as out:
        out.create_dataset("emg", (10**9, 400), "f4", chunks=(1, 400))
    with h5py.File(tmp_path / "deep.h5", "w") as out:
        out["a/" * 30 + "emg"] = EMG
    for name, cause in (("vast.h5", "400,000,000,000 values"), ("deep.h5", "16 levels")):
        with pytest.raises(InputError, match=cause):
            decoding.read(tmp_path / name)


@pytest.mark.parametrize(
    "head",
    ["Biceps (mV),Elbow angle,Triceps (mV)", "a (uV),Grip (N),b (uV)", "EMG1,EMG1 ACC X,EMG2"],
)
def test_movement_is_not_taken_for_emg(tmp_path, head):
    recording = decoding.read(text(tmp_path, f"# Sampling rate: 2 kHz\n{head}\n", EMG))
    assert (recording.samples.tolist(), recording.rate_hz) == (EMG[:, ::2].tolist(), 2000)


def test_what_pandas_writes_loses_its_header_and_index(tmp_path):
    file = text(tmp_path, ",0,1,2,3\n", ([n, *row, -n] for n, row in enumerate(EMG)))
    assert decoding.read(file, rate_hz=9).samples[:, :3].tolist() == EMG.tolist()


def test_each_stream_keeps_the_rate_or_times_that_are_named_after_it(tmp_path):
    times = np.arange(2000) / 1000
    np.savez(tmp_path / "a.npz", emg=EMG, emg_time=times, angle=ANGLE + 1, angle_time=ANGLE + 1)
    savemat(
        tmp_path / "a.mat", {"emg": EMG, "fs_emg": 1000, "angle": ANGLE[:50] * 2.5, "fs_angle": 40}
    )
    slow = [(a + 1, a + 1) for a in ANGLE] + [("", "")] * 1800
    text(
        tmp_path,
        "time_emg,emg,time_angle,angle\n",
        ([t, EMG[n, 0], *slow[n]] for n, t in enumerate(times)),
    )
    for name in ("a.npz", "a.mat", "a.csv"):
        recording = decoding.read(tmp_path / name)
        assert (recording.rate_hz, recording.targets[1100, 0]) == (1000, pytest.approx(1.1))
