"""The log's size, and a disk that is full or slow."""

import json
from threading import Event

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import decoding
from decoding.usage.summary import summarise_use
from devices.log import writer
from devices.log.counts import as_counts
from devices.log.space import Space
from devices.sources.replay import Replay
from tests.support.bench import Bench
from tests.support.processes import eventually


def contents(log):
    with h5py.File(log) as file:
        events = zip(file["events/kind"].asstr(), map(json.loads, file["events/data"]), strict=True)
        return len(file["signal/values"]), len(file["updates/sample"]), list(events)


@given(st.floats(1e-9, 50), st.integers(0, 2**32), st.sampled_from([np.float32, np.float64]))
def test_floats_become_counts_only_if_they_read_back_exactly(step, seed, dtype):
    random = np.random.default_rng(seed)
    values = (random.normal(0, 300, (3000, 2)).round() * step).astype(dtype)
    spoilt = values.copy()
    spoilt[-1, 0] = np.nextafter(spoilt[-1, 0], dtype(np.inf))
    for each in (values, spoilt, random.normal(0, step, (50, 2)).astype(dtype)):
        stored, scale = as_counts(each, 1.0)
        read = (stored * scale).astype(np.float32) if stored.dtype == np.int16 else stored
        assert np.array_equal(read, each)
    assert as_counts(values.astype(np.float32), 1.0)[0].dtype == np.int16


def test_a_replay_of_scaled_counts_is_logged_as_counts_and_reads_back_the_same(tmp_path):
    samples = (np.random.default_rng(0).normal(0, 200, (1000, 4)).round() * 0.50862630208).astype(
        "f4"
    )
    bench = Bench(tmp_path, Replay(decoding.Recording(samples, 1000), once=True))
    bench.run(1.1)
    (log,) = bench.sealed()
    with h5py.File(log) as file:
        assert file["signal/values"].dtype == np.int16
    assert np.array_equal(decoding.read(log).samples, samples)


def test_confirmed_files_go_first_oldest_first_and_no_others_ever(tmp_path):
    names = ["a/sent/3.h5", "b/sent/1.h5", "a/sent/4.h5", "a/2.h5", "local/0.h5", "a/5.journal"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(bytes(100))
    size = [1100]

    def left():
        return sorted(each.name for each in tmp_path.rglob("*.*"))

    space = Space(tmp_path, 400, lambda _: (size[0], 0, size[0] - 100 * len(left())))
    for size[0], kept, short in (
        (1100, "012345", False),
        (950, "02345", False),
        (500, "025", False),
        (390, "025", True),
        (420, "025", True),
        (2000, "025", False),
    ):
        space.tend()
        assert ("".join(name[0] for name in left()), space.is_short) == (kept, short)


def test_short_of_space_raw_samples_go_and_positions_and_events_stay(bench, hand_model):
    bench.use(hand_model).run(1)
    bench.log.short_of_space = True
    assert bench.run(2).max() > 0.3
    bench.loop.shape("grasp", {"locked": True})
    bench.log.short_of_space = False
    bench.run(1)
    samples, updates, events = contents(*bench.sealed())
    assert updates == len(bench.hand.commands)
    assert dict(events)["gap"] == {"counter_jump": sum(map(len, bench.source.given)) - samples}
    assert [data["reason"] for kind, data in events if kind == "samples_dropped"] == [
        "the disk is nearly full",
        "",
    ]
    assert dict(events)["shaping"]["locked"]


def test_a_log_with_no_raw_samples_at_all_is_kept_and_summarised(bench, hand_model):
    bench.log.short_of_space = True
    bench.use(hand_model).run(4)
    (log,) = bench.sealed()
    assert contents(log)[:2] == (0, len(bench.hand.commands))
    usage = summarise_use(log, "log", lambda _: None)
    assert (len(usage.interactions), usage.events[0][1]) == (1, "samples_dropped")
    assert all(minute.effort for minute in usage.minutes.values())
    with pytest.raises(decoding.InputError, match="holds no samples"):
        decoding.read(log)


def test_a_disk_that_hangs_stops_neither_the_hand_nor_its_positions(bench, hand_model, monkeypatch):
    freed = Event()
    monkeypatch.setattr(writer, "MOST_WAITING_BYTES", 150_000)
    monkeypatch.setattr(writer, "_SLOW_S", 0.05)
    monkeypatch.setattr(writer.os, "fsync", lambda _: freed.wait(30))
    assert bench.use(hand_model).run(4).max() > 0.3
    assert "too slow. New samples are being lost" in eventually(lambda: bench.log.problem)
    freed.set()
    eventually(
        lambda: not bench.log.problem and bench.run(0.02) is not None and not bench.log.dropping
    )
    samples, updates, events = contents(*bench.sealed())
    assert updates == len(bench.hand.commands)
    lost = [data["counter_jump"] for kind, data in events if kind == "gap"]
    assert lost == [sum(map(len, bench.source.given)) - samples]


def test_a_log_runs_on_to_the_end_of_a_grasp(tmp_path, hand_model):
    bench = Bench(tmp_path, longest_s=2.9)
    bench.use(hand_model).run(4)
    with h5py.File(bench.sealed()[0]) as first:
        assert first["updates/force_n"][86].max() > 1 > first["updates/force_n"][-1].max()
