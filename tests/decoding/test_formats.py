"""Each format, as another program writes it, and damaged."""

import json
import struct
from contextlib import suppress
from dataclasses import replace
from zipfile import ZipFile

import ezc3d
import h5py
import numpy as np
import openpyxl
import pyedflib
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import decoding
from decoding import Grid, InputError, Marker, Recording
from decoding.writers import bids
from decoding.writers.mat import write_mat

EMG = np.random.default_rng(0).integers(-900, 900, (2000, 3)).astype(float)
ANGLE = np.arange(200) / 100
NAMES = ("emg1", "emg2", "emg3")


def cells(items):
    array = np.empty(len(items), object)
    array[:] = list(items)
    return array


def npy(path):
    np.save(
        file := path / "a.npy",
        np.rec.fromarrays([np.arange(2000) / 1000, *EMG.T], names=["time", *NAMES]),
    )
    return file


def npz(path):
    np.savez(file := path / "a.npz", emg=EMG.T, fs=1000)
    return file


def hdf5(path):
    with h5py.File(file := path / "a.hdf5", "w") as out:
        out.create_dataset("run/emg", data=EMG).attrs.update(
            sample_rate=1000, unit="uV", labels=NAMES
        )
        out.create_dataset("run/angle", data=ANGLE).attrs["fs"] = 100
    return file


def mat73(path):
    with h5py.File(file := path / "a.mat", "w", userblock_size=512) as out:
        out.create_group("trial").attrs["MATLAB_class"] = np.bytes_("struct")
        for key, value in (("emg", EMG.T), ("fs", [[1000.0]])):
            out.create_dataset(f"trial/{key}", data=value).attrs["MATLAB_class"] = np.bytes_(
                "double"
            )
    with file.open("r+b") as out:
        out.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return file


def xlsx(path):
    book = openpyxl.Workbook()
    for row in (
        ["A title"],
        ["Time (ms)", *NAMES],
        *([n, *row] for n, row in enumerate(EMG.tolist())),
    ):
        book.active.append(row)
    book.save(file := path / "a.xlsx")
    return file


def edf(path):
    about = {
        "dimension": "uV",
        "physical_min": -2048,
        "physical_max": 2047,
        "digital_min": -2048,
        "digital_max": 2047,
    }
    headers = [about | {"label": name, "sample_frequency": 1000} for name in NAMES]
    headers.append(
        about
        | {"label": "angle", "sample_frequency": 100, "physical_min": -2.048, "physical_max": 2.047}
    )
    with pyedflib.EdfWriter(str(file := path / "a.edf"), 4) as out:
        out.setSignalHeaders(headers)
        out.writeSamples([*EMG.T.copy(), ANGLE])
        out.writeAnnotation(0.5, -1, "go")
    return file


def xdf(path, times=None):
    def chunk(tag, body):
        return b"\x04" + struct.pack("<IH", len(body) + 2, tag) + body

    def stream(number, name, kind, rate, form, stamps, rows, count):
        head = struct.pack("<I", number)
        xml = f"<info><name>{name}</name><type>{kind}</type><channel_count>{count}</channel_count>"
        xml += (
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format></info>"
        )
        samples = b"".join(
            b"\x08" + struct.pack("<d", 50 + t) + r for t, r in zip(stamps, rows, strict=True)
        )
        body = head + b"\x04" + struct.pack("<I", len(rows)) + samples
        return chunk(2, head + xml.encode()) + chunk(3, body) + chunk(6, head + b"<info/>")

    times = np.arange(2000) / 1000 if times is None else times
    (file := path / "a.xdf").write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, "angle", "Mocap", 100, "double64", ANGLE, [a.tobytes() for a in ANGLE], 1)
        + stream(2, "Band", "EMG", 1000, "double64", times, [r.tobytes() for r in EMG], 3)
        + stream(3, "Cues", "Markers", 0, "string", [0.5], [b"\x01\x02go"], 1)
    )
    return file


def c3d(path):
    out = ezc3d.c3d()
    out["parameters"]["POINT"]["RATE"]["value"], out["parameters"]["POINT"]["LABELS"]["value"] = (
        [100],
        ["angle"],
    )
    out["parameters"]["ANALOG"]["RATE"]["value"], out["parameters"]["ANALOG"]["LABELS"]["value"] = (
        [1000],
        NAMES,
    )
    out["data"]["points"], out["data"]["analogs"] = np.tile(ANGLE, (4, 1, 1)), EMG.T[None]
    out.add_event([0, 0.5], label="go")
    out.write(str(file := path / "a.c3d"))
    return file


def wfdb(path):
    lines = "".join(f"a.dat 16 1/uV 16 0 0 0 0 {name}\n" for name in NAMES)
    with ZipFile(file := path / "a.zip", "w") as out:
        out.writestr("data/a.hea", "a 3 1000 2000\n" + lines)
        out.writestr("data/a.dat", EMG.astype("<i2").tobytes())
    return file


def nsx(path, starts=(0,)):
    head = b"NEURALCD\x02\x03" + struct.pack(
        "<I16s256sII16sI",
        314 + 66 * 3,
        b"1 kS/s",
        b"",
        30,
        30000,
        struct.pack("<8H", 2020, 1, 3, 1, 0, 0, 0, 0),
        3,
    )
    for number, name in enumerate(NAMES, 1):
        head += struct.pack(
            "<2sH16sBB4h16s20x",
            b"CC",
            number,
            name.encode(),
            1,
            1,
            -32764,
            32764,
            -8191,
            8191,
            b"uV",
        )
    parts = zip(starts, np.split(4 * EMG, len(starts)), strict=True)
    body = b"".join(
        struct.pack("<BII", 1, at, len(p)) + p.astype("<i2").tobytes() for at, p in parts
    )
    (file := path / "a.ns2").write_bytes(head + body)
    return file


def text(path, head, rows, separator=","):
    (file := path / "a.csv").write_text(
        head + "".join(separator.join(map(str, r)) + "\n" for r in rows)
    )
    return file


def vicon(path):
    head = "Devices\n1000\n,,Myon - EMG,,\nFrame,Sub Frame,1,2,3\n,,uV,uV,uV\n"
    rows = [[n // 10 + 1, n % 10, *row] for n, row in enumerate(EMG)]
    rows += [
        [],
        ["Model Outputs"],
        [100],
        ["", "", "P1:Angle"],
        ["Frame", "Sub Frame", "X"],
        ["", "", "deg"],
    ]
    return text(path, head, rows + [[n + 1, 0, a] for n, a in enumerate(ANGLE)])


def noraxon(path):
    head = '"type";"begin_time";"frequency";"count"\n"record";0;1000;2000\n\n'
    head += '"time";"Activity";"Marker";"FCU,uV";"ECR (uV)";"FDS (uV)"\n'
    return text(path, head, ([n / 1000, "", "", *row] for n, row in enumerate(EMG)), ";")


def delsys(path):
    streams = [*((name, 1000, "uV") for name in NAMES), ("angle", 100, "deg")]
    head = "".join(
        f"Label: S: {name} Sampling frequency: {rate:e} Number of points: 9 "
        f"start: 0.0e+000 Unit: {unit} Domain Unit: s\n"
        for name, rate, unit in streams
    )
    head += "\n" + ",".join(f'X[s],"S: {name}"' for name, *_ in streams) + "\n"
    slow = [(a, a) for a in ANGLE] + [("", "")] * 1800
    return text(
        path,
        head,
        ([n / 1000, a, n / 1000, b, n / 1000, c, *slow[n]] for n, (a, b, c) in enumerate(EMG)),
    )


def discover(path):
    head = "Application:, Trigno Discover\nEMG 1 (mV), EMG 2 (mV), EMG 3 (mV), angle (deg)\n"
    head += "1000 Hz, 1000 Hz, 1000 Hz, 100 Hz\n0.001 s, 0.001 s, 0.001 s, 0.01 s\n"
    return text(path, head, ([*row, ANGLE[n] if n < 200 else ""] for n, row in enumerate(EMG)))


def openbci(path, lost=0):
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 1000.0 Hz\n"
    return text(
        path,
        head,
        ([(n + lost * (n >= 700)) % 256, *row, 0.1, "12:00:53.329"] for n, row in enumerate(EMG)),
    )


def down_the_rows(path):
    return text(
        path,
        "",
        [["time", *np.arange(2000) / 1000], *([n, *c] for n, c in zip(NAMES, EMG.T, strict=True))],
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


@pytest.fixture
def rich():
    markers = [Marker("trial", 100, 900, {"movement": "Pinch"}), Marker("gap", 1200, 1200)]
    about = {
        "channels": ["a very long channel name 1", "b", "c"],
        "units": ["V"] * 3,
        "simulated": True,
    }
    return Recording(
        EMG * 1e-6, 1925.926, EMG[:, 0], target_names=["grip"], markers=markers, **about
    )


def test_our_mat_file_opens_again_whole(tmp_path, rich):
    rich = replace(rich, labels=np.where(EMG[:, 1] > 0, "up", "down"), grid=Grid.parse("1x3", 3))
    write_mat(rich, tmp_path / "a.mat")
    again = decoding.read(tmp_path / "a.mat")
    for key in (
        "rate_hz",
        "channels",
        "units",
        "target_names",
        "markers",
        "simulated",
        "grid",
        "kind",
    ):
        assert getattr(again, key) == getattr(rich, key)
    assert (again.digest(), again.labels.tolist()) == (rich.digest(), rich.labels.tolist())


def test_our_bids_files_open_again_here_and_in_another_reader(tmp_path, rich):
    bids.add_recording(tmp_path, rich, "P01", 2, "dai-hu", 1)
    again = decoding.read(tmp_path)
    assert again.samples == pytest.approx(rich.samples, abs=2e-10)
    assert again.targets == pytest.approx(rich.targets, abs=2e-4)
    for key in ("rate_hz", "channels", "units", "target_names", "simulated"):
        assert getattr(again, key) == getattr(rich, key)
    assert [(m.kind, m.start, m.stop) for m in again.markers] == [
        ("trial", 100, 900),
        ("gap", 1200, 1200),
    ]
    file = tmp_path / "sub-P01/ses-2/emg/sub-P01_ses-2_task-daihu_run-1_emg.bdf"
    with pyedflib.EdfReader(str(file)) as other:
        assert other.readSignal(1)[:2000] == pytest.approx(rich.samples[:, 1], abs=2e-10)
    assert json.loads(file.with_suffix(".json").read_text())["RecordingType"] == "discontinuous"


def test_a_quiet_channel_in_volts_fits_a_bdf_header(tmp_path):
    bids.add_recording(tmp_path, Recording(EMG * 8e-8, 1000), "P01", 1, "rest", 1)
    assert decoding.read(tmp_path).samples == pytest.approx(EMG * 8e-8, abs=2e-10)


def test_trials_that_do_not_match_are_refused(tmp_path):
    emg, force = cells([EMG[:500], EMG[500:]]), cells([EMG[:1500, :2], EMG[1500:, :2]])
    savemat(tmp_path / "a.mat", {"emg": emg, "force": force, "fs": 1000})
    with pytest.raises(InputError, match="differ in length"):
        decoding.read(tmp_path / "a.mat")
    savemat(tmp_path / "a.mat", {"trial": cells([{"emg": EMG, "fs": hz} for hz in (1000, 2000)])})
    with pytest.raises(InputError, match="choose the signal"):
        decoding.read(tmp_path / "a.mat")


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
