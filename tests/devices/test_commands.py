from uuid import uuid4

import pytest

from decoding import InputError
from devices.commands import Commands
from devices.sources.nerve import NerveParticipant
from devices.store import Settings, Store
from devices.wire import COMMANDS, Assign, Press, Shape
from tests.support.bench import SESSION, Bench

WEARER = uuid4()
STOP = Press(session=SESSION, button="stop")
LOCK = Shape(session=SESSION, target="grasp", changes={"locked": True})


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "gateway")


@pytest.fixture
def ref(store, hand_model, tmp_path):
    hand_model.save(tmp_path / "model")
    return store.import_model(tmp_path / "model")


def assign(model=None, session=SESSION, participant=WEARER):
    return Assign(revision=uuid4(), session=session, participant=participant, model=model)


def test_in_home_mode_nothing_from_afar_acts_until_the_wearer_accepts(bench, store, ref):
    commands = Commands(bench.loop, store, Settings(mode="home"))
    for command in (assign(ref), LOCK):
        commands.from_afar(command)
    shown = commands.awaiting
    commands.from_afar(STOP)
    assert not bench.run(1.5).any()
    commands.accept(shown)
    assert bench.loop.controller.shaper.settings[0].locked
    assert (bench.loop.halt, commands.awaiting) == (None, (STOP,))


def test_what_the_wearer_declined_is_not_offered_again(bench, store, ref):
    commands, offer = Commands(bench.loop, store, Settings(mode="home")), assign(ref)
    commands.from_afar(offer)
    commands.from_afar(offer)
    commands.decline((offer,))
    commands.from_afar(offer)
    assert (commands.awaiting, bench.loop.controller) == ((), None)


def test_no_message_can_release_the_hand():
    with pytest.raises(ValueError, match="button"):
        COMMANDS.validate_python({"type": "press", "session": SESSION, "button": "release"})


def test_a_reconnection_does_not_undo_going_back_a_model(bench, store, ref):
    commands = Commands(bench.loop, store, Settings())
    latest = assign(ref.model_copy(update={"name": "newer"}))
    commands.from_afar(assign(ref))
    commands.from_afar(latest)
    bench.loop.use_previous()
    commands.from_afar(latest)
    assert bench.loop.controller.ref == ref


def test_a_model_outlasts_its_session_but_never_passes_to_another_participant(bench, store, ref):
    commands = Commands(bench.loop, store, Settings())
    for each in (assign(ref), assign(session=None, participant=None), assign(session=uuid4())):
        commands.from_afar(each)
        assert bench.loop.controller.ref == ref
    with pytest.raises(InputError, match="not in this session"):
        commands.from_afar(STOP)
    commands.from_afar(assign(session=uuid4(), participant=uuid4()))
    assert (bench.loop.controller, bench.loop.previous) == (None, None)


def test_a_restart_finds_the_model_its_shaping_and_a_stop(bench, store, ref, tmp_path):
    commands = Commands(bench.loop, store, Settings())
    for command in (assign(ref), LOCK, STOP):
        commands.from_afar(command)
    store.save(commands.settings())
    later = Bench(tmp_path / "later").loop
    Commands(later, store, store.load()).restore()
    assert (later.controller.ref, later.halt) == (ref, "stopped")
    assert later.controller.shaper.settings[0].locked


def test_a_start_with_the_wrong_source_says_so_and_forgets_no_model(bench, store, ref, tmp_path):
    commands = Commands(bench.loop, store, Settings())
    commands.from_afar(assign(ref))
    kept = commands.settings()
    wrong = Commands(Bench(tmp_path / "wrong", NerveParticipant()).loop, store, kept)
    wrong.restore()
    assert "from the last run, is not used" in wrong.problem
    assert wrong.settings() == kept
    wrong.from_afar(assign(session=uuid4(), participant=uuid4()))
    assert (wrong.settings().model, wrong.problem) == (None, "")


def test_a_stop_from_the_lab_can_be_taken_without_what_was_offered_before(bench, store, ref):
    commands = Commands(bench.loop, store, Settings(mode="home", session=SESSION))
    offer = assign(ref)
    for command in (offer, STOP):
        commands.from_afar(command)
    commands.accept(commands.next_offer())
    assert (bench.loop.halt, bench.loop.controller) == ("stopped", None)
    assert commands.next_offer() == (offer,)


def test_a_download_that_does_not_match_its_hash_replaces_nothing(store, ref):
    before = store.model_path(ref).read_bytes()
    with pytest.raises(InputError, match="arrived damaged"):
        store.keep_model(ref, before[:-1])
    assert store.model_path(ref).read_bytes() == before


def test_a_conditions_shaping_replaces_the_wearers_and_is_confirmed_until_it_is_changed(
    bench, store, ref
):
    commands = Commands(bench.loop, store, Settings())
    condition = assign(ref).model_copy(update={"shaping": {"latch": False}})
    for command in (assign(ref), LOCK, condition):
        commands.from_afar(command)
    running = bench.loop.controller.describe()
    assert [(each.latch, each.locked) for each in running.shaping] == [(False, False)] * 2
    assert commands.confirmed(running) == condition.revision
    commands.from_afar(LOCK)
    assert commands.confirmed(bench.loop.controller.describe()) is None
