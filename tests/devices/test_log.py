import errno
import json
import os

import h5py
import numpy as np
import pytest

import decoding
from decoding import InputError
from devices.log import writer
from devices.log.sealing import seal_all
from devices.sources.replay import Replay
from tests.support.bench import Bench
from tests.support.processes import eventually


def journal_of(bench):
    bench.log.close()
    (journal,) = bench.folder.rglob("*.journal")
    return journal


def raw(log):
    with h5py.File(log) as file:
        return file["signal/values"][:]


def events(log, kind):
    with h5py.File(log) as file:
        rows = zip(*(file["events"][key][:] for key in ("sample", "kind", "data")), strict=True)
        return [(at, json.loads(data)) for at, its, data in rows if its.decode() == kind]


def test_the_log_holds_every_sample_position_force_and_event(bench, hand_model):
    bench.run(0.5)
    bench.use(hand_model).run(2)
    bench.loop.shape("grasp", {"gain_pos": 2})
    (log,) = bench.sealed()
    assert np.array_equal(raw(log), np.vstack(bench.source.given))
    with h5py.File(log) as file:
        assert (file.attrs["version"], file.attrs["ending"]) == (1, "closed")
        for name, field in (("commanded",) * 2, ("measured",) * 2, ("force_n", "forces")):
            shown = np.array([getattr(frame, field) for frame in bench.frames])
            assert file["updates"][name][:] == pytest.approx(shown, abs=1e-4)
        assert file["updates/force_n"][:].max() > 1
        assert file["blocks/wall_s"][:] - file["blocks/monotonic_s"][:] == pytest.approx(1.8e9)
        assert np.array_equal(file["blocks/counter"], file["blocks/sample"])
        estimates = {key: file["estimates/001"][key][:] for key in ("sample", "decoded")}
    ((swapped_at, _),) = events(log, "model")
    again = hand_model.stream().step(decoding.read(log).samples[swapped_at:])
    assert np.array_equal(estimates["sample"], swapped_at + again.sample)
    assert estimates["decoded"] == pytest.approx(again.normalised, abs=1e-6)
    assert events(log, "shaping")[0][1]["gain_pos"] == 2
    assert decoding.read(log).simulated


def test_a_replayed_recording_is_logged_exactly_with_its_targets(tmp_path, recording):
    bench = Bench(tmp_path, Replay(recording))
    bench.run(1.01)
    logged = decoding.read(*bench.sealed())
    assert np.array_equal(logged.samples, recording.samples[:500])
    assert np.array_equal(logged.targets, recording.targets[:500])


def test_gaps_and_clock_jumps_are_marked_where_they_happened(bench):
    bench.run(1.01)
    bench.source.trouble = lambda block: None
    bench.run(0.5)
    bench.source.trouble = None
    bench.run(1)
    bench.wall_offset_s -= 3600
    bench.run(1)
    (log,) = bench.sealed()
    assert events(log, "gap") == [(1000, {"counter_jump": 500})]
    assert events(log, "clock_jump") == [(2000, {"step_s": pytest.approx(-3600)})]
    assert [data["state"] for _, data in events(log, "state")] == [
        "no_model",
        "stalled",
        "no_model",
    ]
    assert [marker.start for marker in decoding.read(log).marked("gap")] == [1000]


@pytest.mark.parametrize("tail", [b"", b"\0" * 5000, b"\xa7G\x02\xff\xff\xff\x7f"])
@pytest.mark.parametrize("kept", [0.3, 0.71, 0.999])
def test_a_journal_that_was_cut_anywhere_gives_all_that_came_before(bench, kept, tail):
    bench.run(2)
    journal = journal_of(bench)
    journal.write_bytes(journal.read_bytes()[: int(kept * journal.stat().st_size)] + tail)
    (log,) = seal_all(bench.folder)
    samples = raw(log)
    assert len(samples) == pytest.approx(kept * 2000, abs=40)
    assert np.array_equal(samples, np.vstack(bench.source.given)[: len(samples)])
    assert os.listdir(log.parent) == [log.name]  # noqa: PTH208
    with h5py.File(log) as file:
        assert file.attrs["ending"] == "crash"


def test_damage_in_the_middle_loses_one_block_and_marks_the_gap(bench):
    bench.run(2)
    journal = journal_of(bench)
    data = bytearray(journal.read_bytes())
    data[data.index(bench.source.given[100].tobytes()) + 9] ^= 0xFF
    journal.write_bytes(data)
    (log,) = seal_all(bench.folder)
    assert events(log, "gap") == [(1000, {"counter_jump": 10})]
    assert np.array_equal(raw(log)[1000:], np.vstack(bench.source.given[101:]))


def test_a_journal_that_lost_its_header_is_kept(bench):
    bench.run(0.3)
    journal = journal_of(bench)
    journal.write_bytes(journal.read_bytes().replace(b"rate_hz", b"rate_Hz"))
    with pytest.raises(InputError, match="lost its header"):
        list(seal_all(bench.folder))
    assert journal.with_suffix(".damaged").exists()


def test_a_journal_that_is_being_written_is_left_alone(bench):
    bench.run(0.5)
    eventually(lambda: list(bench.folder.rglob("*.journal")))
    assert list(seal_all(bench.folder)) == []
    with pytest.raises(InputError, match="graspline seal"):
        decoding.read(journal_of(bench))


def test_long_logs_are_split_and_nothing_falls_between_them(tmp_path, hand_model):
    bench = Bench(tmp_path, longest_s=1.0)
    bench.use(hand_model).run(3.5)
    logs = bench.sealed()
    assert len(logs) == 4
    assert np.array_equal(np.vstack([raw(log) for log in logs]), np.vstack(bench.source.given))
    assert events(logs[-1], "model")[0][1]["ref"]["name"] == "first"


@pytest.mark.parametrize(("room", "gaps"), [(1 << 30, 0), (20_000, 1)])
def test_a_full_disk_never_stops_the_hand_and_any_loss_is_marked(
    bench, hand_model, monkeypatch, room, gaps
):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    bench.use(hand_model).run(0.1)
    with monkeypatch.context() as patch:
        patch.setattr(writer, "MOST_WAITING_BYTES", room)
        patch.setattr(writer.os, "fsync", full)
        assert bench.run(1.5).max() > 0.3
        assert "No space left" in eventually(lambda: bench.log.problem)
    eventually(lambda: not bench.log.problem)
    bench.run(0.1)
    (log,) = bench.sealed()
    lost = [data["counter_jump"] for _, data in events(log, "gap")]
    assert len(lost) == gaps
    assert len(raw(log)) + sum(lost) == sum(map(len, bench.source.given))
