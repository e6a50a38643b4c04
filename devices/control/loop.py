"""The control loop: signal, decoder, shaping, governor, hand, and all of it to the log."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from threading import RLock
from typing import Any
from uuid import UUID, uuid4

import numpy as np

from decoding.errors import InputError
from decoding.front_end import UPDATE_HZ
from devices.control.controller import Controller
from devices.control.cueing import CuePlayer
from devices.control.governor import Governor
from devices.control.intake import Intake
from devices.control.raster import Raster
from devices.control.targeting import Targeting
from devices.hands.base import Hand
from devices.hands.mapping import MotorMap
from devices.hands.virtual import VirtualHand
from devices.log.logbook import Logbook
from devices.sources.base import Source
from devices.wire import CueFrame, CuePlan, Frame, Mark, StartTarget, State, TimerPress

POLL_S = 0.004
_PRESSES_KEPT = 63
_TOUCH_N = 0.5
_PERIOD_S = 1 / UPDATE_HZ
_OVERRUN_S = 2.5 * _PERIOD_S
_FASTEST_FRAMES_HZ = 60


class ControlLoop:
    """Call ``poll`` every few milliseconds. Other threads may call the rest at any time."""

    def __init__(
        self,
        source: Source,
        hand: Hand,
        log: Logbook,
        *,
        motor_map: Mapping[str, Sequence[str]] | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.source, self.hand, self.motor_map = source, hand, motor_map or {}
        self.lock = RLock()
        self.on_frame: Callable[[Frame], None] | None = None
        self.controller: Controller | None = None
        self.previous: Controller | None = None
        self.halt: State | None = None
        self.state: State = "no_model"
        self.detail = ""
        self.overruns = 0
        self.presses: tuple[TimerPress, ...] = ()
        self.wants_object = isinstance(hand, VirtualHand)
        self._log, self._clock = log, clock
        self._updated_s: float | None = None
        self._deadline_s = -np.inf
        self.intake = Intake(source)
        self.targeting = Targeting(self.intake, log.event)
        self._hand_state = hand.read()
        self._governor = Governor(hand.speed_limits, self._hand_state.positions)
        self._cues: CuePlayer | None = None
        self._decoder_problem = self._hand_problem = ""
        self._decodable = True
        self._is_gripping = False
        self._stream_origin = self._sequence = 0
        self._raster = Raster(source.rate_hz)
        self._frame_due_s = -np.inf

    def poll(self) -> None:
        with self.lock:
            began_s, now_s = time.perf_counter(), self._clock()
            self._log.tick(
                now_s, self.intake.position, may_turn=self._cues is None, busy=self._is_gripping
            )
            decoded = self._take_samples(now_s)
            state, detail = self._judge()
            changed = (state, detail) != (self.state, self.detail)
            if changed:
                self._enter(state, detail)
            if changed or decoded or now_s >= self._deadline_s:
                # The model's own updates set the pace. Without them, the clock does.
                steady_s = max(self._deadline_s + _PERIOD_S, now_s + _PERIOD_S / 2)
                self._deadline_s = now_s + 1.5 * _PERIOD_S if decoded else steady_s
                self._update_hand(now_s, began_s)

    def use(self, controller: Controller | None, *, inherit: bool = True) -> None:
        """Swap the model between two samples. None forgets the previous one too."""
        with self.lock:
            earlier = self.controller
            self.targeting.spoil("the model was changed")
            if controller and earlier and inherit:
                controller.inherit(earlier)
            if controller:
                controller.take_over(self._governor.commanded)
            if not (controller and earlier and controller.ref == earlier.ref):
                self.previous = earlier if controller else None
            self.controller = controller
            self._raster.clear()
            self._governor.hold()
            self._stream_origin = self.intake.position
            self._decoder_problem, self._decodable = "", True
            self._log.model(controller.describe() if controller else None)

    def use_previous(self) -> None:
        with self.lock:
            if self.previous is None:
                raise InputError("there is no previous model")
            self.previous.restart()
            self.use(self.previous)

    def shape(self, target: str, changes: Mapping[str, Any]) -> None:
        with self.lock:
            if self.controller is None:
                raise InputError("there is no model to shape")
            settings = self.controller.shape(target, changes)
            self._log.shaping(self.controller.describe(), target, settings)

    def set_halt(self, halt: State | None) -> None:
        """``stopped`` holds the hand, ``released`` opens it, and None gives control back."""
        with self.lock:
            self.halt = halt

    def set_session(self, session: UUID | None) -> None:
        with self.lock:
            if session != self._log.session:
                self.end_cues("the session ended")
                self.targeting.spoil("the session ended")
                self.targeting.results = ()
                self._log.turn(session, None)
                self.presses = ()

    def pause_recording(self, paused: bool) -> None:
        with self.lock:
            if paused:
                self.end_cues("recording was paused")
            if paused != self._log.paused:
                self.note("recording", {"paused": paused})
                self._log.pause(paused)

    def cue(self) -> CueFrame | None:
        with self.lock:
            return self._cues.frame() if self._cues else None

    def press_timer(self) -> None:
        clocks = {"monotonic_s": self._clock(), "wall_s": self._log.wall_clock()}
        press = TimerPress(id=uuid4(), **clocks)
        with self.lock:
            self.presses = (*self.presses[-_PRESSES_KEPT:], press)
            self.note("timer", press.model_dump(mode="json"))

    def mark(self, mark: Mark) -> None:
        """The log then ends, so that the trial's replay reaches the server at once."""
        with self.lock:
            self.note("task_trial", mark.model_dump(mode="json", exclude={"type", "session"}))
            self._log.turn_soon()

    def note(self, kind: str, data: dict[str, Any]) -> None:
        with self.lock:
            self._log.tick(self._clock(), self.intake.position, may_turn=False)
            self._log.event(kind, data)

    def start_cues(self, plan: CuePlan) -> tuple[CuePlayer, Path]:
        """Returns the player, and the journal that the cues go to."""
        with self.lock:
            if self._log.paused:
                raise InputError("recording is paused, and training needs a recording")
            if not self.source.follows_cues:
                raise InputError(f"{self.source.title} cannot follow cues")
            if self._cues:
                raise InputError(f"{self._cues.plan.title} is still running")
            motor_map = MotorMap(plan.dofs, self.hand, self.motor_map)
            rate_hz, position = self.source.rate_hz, self.intake.position
            self._cues = CuePlayer(plan, motor_map, rate_hz, position, self._log.event)
            self.targeting.spoil("cues were started")
            self._log.turn(self._log.session, plan)
            self._log.tick(self._clock(), position, may_turn=False)
            self.source.watch({})
            return self._cues, self._log.path

    def start_target(self, order: StartTarget) -> None:
        with self.lock:
            if self.state != "controlling" or self.controller is None:
                raise InputError("a target needs a model in control of the hand")
            self.targeting.start(order, self.controller)

    def redo_trial(self) -> None:
        with self.lock:
            if self._cues is None:
                raise InputError("no cues are running")
            self._cues.redo()

    def end_cues(self, reason: str = "ended early") -> None:
        with self.lock:
            if self._cues:
                self._cues.end(reason)
                self._cues = None
                self.source.watch(None)
                self._log.turn(self._log.session, None)

    def _take_samples(self, now_s: float) -> bool:
        """Log and decode what has arrived. Returns whether an estimate fell due."""
        block = self.intake.read(now_s)
        if self._cues and (self.intake.problem or self.halt):
            self._cues.spoil("the hand was stopped" if self.halt else "the signal stalled")
        if block is None:
            return False
        if self._cues and self.intake.skipped:
            self._cues.spoil("samples were lost")
        if self.intake.skipped:
            self.targeting.spoil("samples were lost")
        cues = self._cues.advance(len(block.samples)) if self._cues else None
        self._log.block(block, cues)
        if self.source.kind == "counts":
            self._raster.add_counts(block.samples, self.intake.position)
        decoded = self._decode()
        if self._cues and self._cues.finished:
            self.end_cues()
        elif self._cues:
            self.source.watch(dict(zip(self._cues.plan.dofs, self._cues.now, strict=True)))
        return decoded

    def _decode(self) -> bool:
        controller = self.controller
        if controller is None:
            return False
        try:
            estimates = controller.decode(self.intake.samples)
        except Exception as error:  # Whatever a decoder raises, the hand must hold.
            self._decoder_problem = f"The decoder failed: {error}"
            self._stream_origin = self.intake.position
            with suppress(Exception):
                controller.restart()
            return False
        if controller.units:
            units, samples = estimates.discharges.T
            self._raster.add(units, samples + self._stream_origin, controller.units)
        in_control = self.state == "controlling" and not (self.halt or self.intake.problem)
        for row in range(len(estimates)):
            self._decoder_problem, self._decodable = "", bool(estimates.valid[row])
            controller.decoded = estimates.normalised[row]
            if in_control and self._decodable:
                controller.shaped = controller.shaper.step(controller.decoded)
            position = self._stream_origin + int(estimates.sample[row])
            self._log.estimate(position, controller.decoded, controller.shaped)
        return len(estimates) > 0

    def _judge(self) -> tuple[State, str]:
        if self.halt:
            return self.halt, self._hand_problem
        if self._hand_problem:
            return "failed", self._hand_problem
        if self.intake.problem:
            return "stalled", self.intake.problem
        if self._cues:
            return "cueing", self._cues.plan.title
        if self._decoder_problem:
            return "failed", self._decoder_problem
        if not self._decodable:
            return "stalled", "The signal has missing values"
        return ("controlling" if self.controller else "no_model"), ""

    def _enter(self, state: State, detail: str) -> None:
        self._governor.hold()
        self.targeting.spoil("the hand was not in control throughout")
        if state == "controlling" and self.controller:
            self.controller.take_over(self._governor.commanded)
        self.state, self.detail = state, detail
        self._log.state(state, detail)

    def _goal(self) -> np.ndarray | None:
        if self.state == "controlling" and self.controller:
            return self.controller.map.pose(self.controller.shaped)
        if self.state == "cueing" and self._cues:
            return self._cues.map.pose(self._cues.now)
        if self.state == "released":
            # The governor leaves a motor where it is when its goal is NaN.
            return np.array([self.hand.release_pose.get(each, np.nan) for each in self.hand.motors])
        return None

    def _update_hand(self, now_s: float, began_s: float) -> None:
        elapsed_s = 0.0 if self._updated_s is None else now_s - self._updated_s
        self._updated_s = now_s
        self.overruns += elapsed_s > _OVERRUN_S
        goal = self._goal()
        commanded = (
            self._governor.hold() if goal is None else self._governor.towards(goal, elapsed_s)
        )
        if isinstance(self.hand, VirtualHand):
            self.hand.offered_object = self.wants_object and not (
                self._cues or self.targeting.trial
            )
        try:
            self.hand.move(commanded.copy(), elapsed_s)
            self._hand_state, self._hand_problem = self.hand.read(), ""
        except Exception as error:  # The log and the dashboard must outlive a hand's driver.
            self._hand_problem = f"The hand failed: {error}"
        self._is_gripping = max(self._hand_state.forces_n.tolist(), default=0) > _TOUCH_N
        self.targeting.update(self._hand_state.positions, elapsed_s, self._log.wall_clock())
        loop_s = time.perf_counter() - began_s
        self._log.update(loop_s, commanded, self._hand_state)
        if self.on_frame and not self._log.paused and self._is_frame_due(now_s):
            self.on_frame(self._frame(now_s, loop_s))

    def _is_frame_due(self, now_s: float) -> bool:
        """The hand follows every update of a quick model, but viewers get the usual 30 a second."""
        quick = self.controller and self.controller.model.front_end.update_hz > _FASTEST_FRAMES_HZ
        if quick and now_s < self._frame_due_s:
            return False
        self._frame_due_s = max(self._frame_due_s + _PERIOD_S, now_s) if quick else now_s
        return True

    def _frame(self, now_s: float, loop_s: float) -> Frame:
        controller = self.controller
        self._sequence += 1
        return Frame(
            session=self._log.session,
            sequence=self._sequence,
            monotonic_s=now_s,
            wall_s=time.time(),
            loop_ms=round(loop_s * 1000, 3),
            level=self.intake.level(),
            decoded=_rounded(controller.decoded) if controller else [],
            shaped=_rounded(controller.shaped) if controller else [],
            truth=controller.truth(self.intake.targets) if controller else [],
            commanded=_rounded(self._governor.commanded),
            measured=_rounded(self._hand_state.positions),
            forces=_rounded(self._hand_state.forces_n),
            holds_object=isinstance(self.hand, VirtualHand) and self.hand.holds_object,
            cue=self._cues.frame() if self._cues else None,
            target=self.targeting.trial.frame() if self.targeting.trial else None,
            units=self._raster.units,
            discharges=self._raster.take(self.intake.position),
        )


def _rounded(values: np.ndarray) -> list[float]:
    return [round(value, 4) if value - value == 0 else 0.0 for value in values.tolist()]
