import numpy as np
import pytest
from scipy.io import savemat

import decoding
from decoding import InputError


def trains(recording):
    columns = zip(recording.channels, recording.samples.T, strict=True)
    return {name: np.flatnonzero(column).tolist() for name, column in columns}


def read_text(tmp_path, text, **options):
    (tmp_path / "a.csv").write_text(text)
    return decoding.read(tmp_path / "a.csv", **options)


def read_pulses(tmp_path, pulses, **variables):
    cells = np.empty(len(pulses), object)
    cells[:] = pulses
    savemat(tmp_path / "a.mat", {"MUPulses": cells, "fsamp": np.uint16(2048), **variables})
    return decoding.read(tmp_path / "a.mat")


@pytest.mark.parametrize(
    "text",
    [
        "unit,sample\n2,0\n2,300\n10,100\n",
        "Sample;MU\n100;10\n300;2\n0;2\n",
        "id,unit,sample,size\n1,2,0,9\n2,2,300,9\n3,10,100,8\n",
        "unit,time\n2,0\n2,0.15\n10,0.05\n",
        "unit,time (ms)\nmu2,0\nmu2,150\nmu10,50\n",
    ],
)
def test_a_list_of_discharges_is_read_as_counts(tmp_path, text):
    recording = read_text(tmp_path, text, rate_hz=2000)
    assert trains(recording) == {"mu2": [0, 300], "mu10": [100]}
    assert (recording.kind, recording.rate_hz, recording.targets) == ("counts", 2000, None)


def test_a_signal_with_its_unit_of_measure_in_a_column_is_no_list_of_discharges(tmp_path):
    text = "time,emg,unit\n0,-1,mV\n0.001,2,mV\n0.002,-3,mV\n"
    assert read_text(tmp_path, text).samples.ravel().tolist() == [-1, 2, -3]


def test_spaces_between_thousands_are_not_taken_for_separators(tmp_path):
    with pytest.raises(InputError, match="'1 031', which is not a number"):
        read_text(tmp_path, "unit;sample\n1;900\n1;1 031\n1;1 231\n1;1 431\n", rate_hz=2000)


def test_times_need_no_rate(tmp_path):
    assert read_text(tmp_path, "unit,time_s\n1,0.5\n1,1.999\n").duration_s == 2


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,5\n1,-2\n", "mu1 has a discharge at sample -2"),
        ("1,5\n2,0.25\n", "mu2 has a discharge at sample 0.25"),
        ("1,5\n1,6\n,7\n1,8\n", "row 3 of the data has no unit"),
        ("1,5\n1,6\n1,soon\n1,9\n", "'soon'"),
        ("1,5\n1,6\n#REF!,7\n1,9\n", "'#REF!'"),
        ("1,5\n1,1700000000000\n", "too late"),
    ],
)
def test_a_bad_discharge_is_named(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, "unit,sample\n" + rows, rate_hz=2000)


def test_mupulses_count_from_1_whatever_their_type_and_keep_short_and_empty_units(tmp_path):
    pulses = [np.array([1, 65535], np.uint16), np.array([70_000.0]), np.array([])]
    recording = read_pulses(tmp_path, pulses, ref_signal=np.arange(80_000.0), PNR=[30, 31, 32])
    assert trains(recording) == {"mu1": [0, 65534], "mu2": [69_999], "mu3": []}
    assert (len(recording), recording.rate_hz) == (80_000, 2048)
    assert recording.target_names == ("ref_signal",)


def test_mupulses_past_the_end_of_the_force_are_refused(tmp_path):
    with pytest.raises(InputError, match="runs to sample 900, but ref_signal has only 500"):
        read_pulses(tmp_path, [np.array([5, 900]), np.array([7])], ref_signal=np.arange(500.0))
