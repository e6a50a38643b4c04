"""Public files in each format, against a second reader or their own bytes."""

import csv
import struct

import ezc3d
import h5py
import numpy as np
import pyedflib
import pytest
from scipy.io import loadmat

import decoding
from decoding import InputError


@pytest.fixture
def formats(real_data):
    return real_data / "formats"


@pytest.mark.parametrize("name", ["test_bdf_stim_channel.bdf", "emg_TwoWristbands"])
def test_edf_and_bids(formats, name):
    recording, file = (
        decoding.read(formats / name),
        next((formats / name).rglob("*.edf"), formats / name),
    )
    with pyedflib.EdfReader(str(file)) as other:
        theirs = np.transpose([other.readSignal(n) for n in range(len(recording.channels))])
        assert recording.rate_hz == other.getSampleFrequency(0)
    assert recording.samples == pytest.approx(theirs, rel=1e-6, abs=1e-6 * np.abs(theirs).max())


def test_c3d(formats):
    file = formats / "markers_analogs.c3d"
    recording, other = decoding.read(file), ezc3d.c3d(str(file))
    assert np.allclose(recording.samples, other["data"]["analogs"][0, 6:].T, atol=1e-9)
    assert (recording.rate_hz, recording.channels[0]) == (2000, "Delt_ant.EMG1")


def test_wfdb(formats):
    recording = decoding.read(formats / "emg_healthy.hea")
    assert np.allclose(
        recording.samples[:, 0], np.fromfile(formats / "emg_healthy.dat", "<i2") / 10_000
    )
    assert (recording.rate_hz, recording.units) == (4000, ("mV",))


@pytest.mark.parametrize("name", ["Test_anonymized.ns3", "test_NEURALCD_raw.ns3"])
def test_nsx(formats, name):
    recording, data = decoding.read(formats / name), (formats / name).read_bytes()
    low, high, least, most = struct.unpack_from("<4h", data, 314 + 22)
    raw = np.frombuffer(data, "<i2", offset=struct.unpack_from("<I", data, 10)[0] + 9).astype(float)
    assert np.allclose(
        recording.samples.ravel(), least + (raw - low) * (most - least) / (high - low)
    )


def test_xdf(formats):
    recording = decoding.read(formats / "minimal.xdf")
    assert recording.samples[:2].tolist() == [[192, 255, 238], [12, 22, 32]]
    assert decoding.read(formats / "empty_streams.xdf").samples.ravel().tolist() == list(range(10))


@pytest.mark.parametrize(
    ("name", "above", "columns", "rate_hz"),
    [
        ("truncated_trigno_sample.csv", 18, [1, 15], 1259.259),
        ("OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 5, range(1, 9), 250),
    ],
)
def test_text_exports(formats, name, above, columns, rate_hz):
    rows = csv.reader((formats / name).read_text(errors="replace").splitlines()[above:])
    recording = decoding.read(formats / name)
    assert np.allclose(recording.samples, [[float(row[at]) for at in columns] for row in rows])
    assert recording.rate_hz == rate_hz


def test_matlab_7_3(formats):
    with h5py.File(file := formats / "testhdf5_7.4_GLNX86.mat") as other:
        theirs = other["testdouble"][:]
    assert np.array_equal(decoding.read(file, rate_hz=1).samples, theirs)
    with pytest.raises(InputError, match=r"holds .*SILs \(20 x 1\)"):
        decoding.read(formats / "resultMuCKCTrackingTemplate.mat")


def test_otbiolab_gives_its_emg_and_force_and_not_its_decomposition(real_data):
    recording = decoding.read(real_data / "hd-emg/otb_testfile.mat")
    assert (recording.units, recording.target_units) == (("uV",) * 64, ("%(MVC)",))


def test_arm_force_trains_from_its_cells_in_spite_of_its_twin_channels(real_data):
    file = real_data / "arm-force/Dataset_isometric_task.mat"
    recording, trials = decoding.read(file), loadmat(file, simplify_cells=True)["Dataset"]
    assert np.array_equal(
        recording.samples[:, 0], np.concatenate(trials["muscle"]["aDEL"].ravel("F"))
    )
    report = decoding.fit(recording, "mkf").report
    assert len(report.left_out) == 1
    assert report.scores.r2 > 0.6
