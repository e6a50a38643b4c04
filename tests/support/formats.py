"""One small recording, saved as each of the field's programs would save it."""

import struct
from zipfile import ZipFile

import ezc3d
import h5py
import numpy as np
import openpyxl
import pyedflib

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
