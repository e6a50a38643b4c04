"""The target task: bring the hand to a pose, and hold it there. It is scored in sample time."""

import numpy as np

from decoding.errors import InputError
from devices.control.controller import Controller
from devices.control.cueing import Note
from devices.control.intake import Intake
from devices.wire import StartTarget, TargetFrame, TargetResult

_LONGEST_WAIT_S = 3.0
_RESULTS_KEPT = 7
_SETTLED_S = 0.3
_LEVELS = (0.5, 0.7, 0.4, 0.6)
_WORTH_REACHING = 0.75


class TargetTrial:
    """It shows its target once the hand is at rest, or after 3 s. Only DOFs that move it count."""

    def __init__(self, order: StartTarget, controller: Controller, now_s: float) -> None:
        self.order, self.controller = order, controller
        self.result: TargetResult | None = None
        self._dofs = np.flatnonzero([bool(motors) for motors in controller.map.motors])
        self._names = [controller.model.target_names[dof] for dof in self._dofs]
        self._goal = self._draw_goal()
        self._now = self._start = np.zeros(len(self._dofs))
        self._began_s = self._last_s = self._entered_s = now_s
        self._shown_wall_s: float | None = None
        self._inside = False
        self._inside_s = self._path = 0.0
        self._reached_s: float | None = None

    @property
    def goal(self) -> np.ndarray:
        return self._goal * (self._shown_wall_s is not None)

    def by_name(self) -> tuple[dict[str, float], dict[str, float]]:
        goal, now = (
            dict(zip(self._names, each.tolist(), strict=True)) for each in (self.goal, self._now)
        )
        return goal, now

    def observe(self, positions: np.ndarray, now_s: float, wall_s: float) -> None:
        """``now_s`` is the count of samples over their rate."""
        before, self._now = self._now, self.controller.map.values(positions)[self._dofs]
        inside = bool((np.abs(self._now - self.goal) <= self.order.rule.tolerance).all())
        self._inside_s += (now_s - self._last_s) * (inside and self._inside)
        self._entered_s = self._entered_s if inside and self._inside else now_s
        self._inside, self._last_s = inside, now_s
        if self._shown_wall_s is None:
            if self._held_s >= _SETTLED_S or self._elapsed_s >= _LONGEST_WAIT_S:
                self._shown_wall_s, self._began_s, self._start = wall_s, now_s, self._now
                self._inside, self._inside_s, self._entered_s = False, 0.0, now_s
            return
        self._path += float(np.linalg.norm(self._now - before))
        if self._elapsed_s > self.order.limit_s:
            self.finish(success=False)
            return
        if inside and self._reached_s is None:
            self._reached_s = self._elapsed_s
        if self._held_s >= self.order.rule.dwell_s - 1e-9:
            self.finish(success=True)

    def finish(self, *, success: bool = False, spoiled: str = "") -> None:
        straight = float(np.linalg.norm(self._now - self._start))
        self.result = TargetResult(
            id=self.order.id,
            start_wall_s=self._shown_wall_s or 0.0,
            duration_s=round(min(self._elapsed_s, self.order.limit_s), 3),
            success=success,
            time_to_target_s=None if self._reached_s is None else round(self._reached_s, 3),
            time_in_target_s=round(self._inside_s, 3),
            path_efficiency=round(straight / self._path, 4) if success and self._path else None,
            spoiled=spoiled,
        )

    def frame(self) -> TargetFrame:
        goal, shown = np.zeros(len(self.controller.map.motors)), self._shown_wall_s is not None
        goal[self._dofs] = self.goal
        return TargetFrame(
            id=self.order.id,
            shown=shown,
            inside=self._inside,
            elapsed_s=self._elapsed_s * shown,
            held_share=min(self._held_s / self.order.rule.dwell_s, 1) * shown,
            tolerance=self.order.rule.tolerance,
            names=self._names,
            goal=self.goal.tolist(),
            now=self._now.round(4).tolist(),
            pose=self.controller.map.pose(goal).tolist(),
        )

    @property
    def _elapsed_s(self) -> float:
        return self._last_s - self._began_s

    @property
    def _held_s(self) -> float:
        return self._last_s - self._entered_s

    def _draw_goal(self) -> np.ndarray:
        """Each DOF and direction that the model was trained on takes its turn."""
        model = self.controller.model
        ends = model.scale.normalise(np.array([(each.high, each.low) for each in model.targets]).T)
        ways = [
            (at, sign)
            for sign, end in zip((1, -1), ends[:, self._dofs], strict=True)
            for at in np.flatnonzero(sign * end > _WORTH_REACHING)
        ]
        if not ways:
            raise InputError("the model moves no motor far enough for a target")
        goal, number = np.zeros(len(self._dofs)), self.order.number
        for step in range(len(ways)):
            at, sign = ways[(number + step) % len(ways)]
            if not goal[at] and np.count_nonzero(goal) < self.order.rule.dofs:
                goal[at] = sign * _LEVELS[(number // len(ways) + number + step) % len(_LEVELS)]
        return goal


class Targeting:
    """The loop's target task: the trial under way, if any, and recent results."""

    def __init__(self, intake: Intake, note: Note) -> None:
        self.trial: TargetTrial | None = None
        self.results: tuple[TargetResult, ...] = ()
        self._intake, self._note = intake, note

    def start(self, order: StartTarget, controller: Controller) -> None:
        """An order that comes twice starts one trial."""
        known = [each.id for each in self.results] + ([self.trial.order.id] if self.trial else [])
        if order.id not in known:
            self.spoil("another target was started")
            self.trial = TargetTrial(order, controller, self._sample_s)

    def update(self, positions: np.ndarray, elapsed_s: float, wall_s: float) -> None:
        if self.trial:
            self.trial.observe(positions, self._sample_s, wall_s)
            self._intake.source.aim(*self.trial.by_name(), elapsed_s)
            self._collect(self.trial)

    def spoil(self, reason: str) -> None:
        if self.trial:
            self.trial.finish(spoiled=reason)
            self._collect(self.trial)

    @property
    def _sample_s(self) -> float:
        return self._intake.position / self._intake.source.rate_hz

    def _collect(self, trial: TargetTrial) -> None:
        if trial.result:
            details = {"goal": trial.by_name()[0], "rule": trial.order.rule.model_dump()}
            self._note("target", trial.result.model_dump(mode="json") | details)
            self.results, self.trial = (*self.results[-_RESULTS_KEPT:], trial.result), None
            self._intake.source.watch(None)
