"""A simulated participant: a forearm of twelve muscles under 32 electrodes.

The model is Graspline's own. It is for trying and testing the software, and no claim about
accuracy rests on it.
"""

from collections import deque
from collections.abc import Mapping

import numpy as np

from decoding.cues import HAND_DOFS
from devices.hands.mapping import motors_for_name
from devices.sources.base import Block, Source
from devices.sources.free_movement import free_intent
from devices.sources.pacing import Pacer

REACTION_S = 0.2
MAINS_HZ = 60
_MUSCLES = 2 * len(HAND_DOFS)
_RINGS, _PER_RING = 4, 8
_ACTIVATION_S = 0.06
_FULL_EFFORT_UV = 260.0
_RESTING_TONE = 0.03
_CO_CONTRACTION = 0.08
_NOISE_UV = 4.0
_HUM_UV = 12.0
_RAIL = 32767
# A motor-unit action potential, as the derivative of a Gaussian. Its power peaks near 100 Hz.
_POTENTIAL = (lambda t: t * np.exp(-0.5 * t * t))(np.arange(-6, 7) / 1.6)
_POTENTIAL /= np.linalg.norm(_POTENTIAL)


class SimulatedParticipant(Source):
    """Mimics cues a little late, and otherwise practises grasps and wrist movements."""

    title = "Simulated participant"
    rate_hz = 1000.0
    channels = tuple(f"emg{number}" for number in range(1, _RINGS * _PER_RING + 1))
    units = ("uV",) * len(channels)
    dtype = np.dtype(np.int16)
    scale = 0.25
    simulated = True

    def __init__(self, seed: int | None = None) -> None:
        self._random = np.random.default_rng(seed)
        self._pacer = Pacer(self.rate_hz)
        self._pickup, self._synergy, self._hum = _anatomy()
        self._cue: np.ndarray | None = None
        self._seen: deque[tuple[int, np.ndarray]] = deque()
        self._intent = np.zeros(len(HAND_DOFS))
        self._activation = np.zeros(_MUSCLES)
        self._wavering = np.zeros(_MUSCLES)
        self._history = np.zeros((len(_POTENTIAL) - 1, _MUSCLES))

    def watch(self, cue: Mapping[str, float] | None) -> None:
        self._cue = None if cue is None else np.zeros(len(HAND_DOFS))
        for name, level in (cue or {}).items():
            for motor in motors_for_name(name):
                self._cue[HAND_DOFS.index(motor)] += level  # type: ignore[index]

    def read(self, now_s: float) -> Block | None:
        due = self._pacer.due(now_s)
        if not due:
            return None
        time_s = np.arange(due.start, due.stop) / self.rate_hz
        sources = self._fibres(len(due)) * self._efforts(due)
        microvolts = sources @ self._pickup
        microvolts += self._random.normal(0, _NOISE_UV, microvolts.shape)
        microvolts += np.sin(2 * np.pi * MAINS_HZ * time_s)[:, None] * self._hum
        counts = np.rint(self._electrodes(microvolts, time_s) / self.scale)
        return Block(due.start, counts.clip(-_RAIL, _RAIL).astype(self.dtype))

    def _electrodes(self, microvolts: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        return microvolts

    def _efforts(self, due: range) -> np.ndarray:
        """Samples x muscles. Effort wavers in proportion to itself: signal-dependent noise."""
        wanted = free_intent(due.start / self.rate_hz) if self._cue is None else self._cue
        self._seen.append((due.start + round(REACTION_S * self.rate_hz), wanted))
        while self._seen and self._seen[0][0] < due.stop:
            self._intent = self._seen.popleft()[1]
        elapsed_s = len(due) / self.rate_hz
        kept = np.exp(-elapsed_s / 0.4)
        self._wavering *= kept
        self._wavering += self._random.normal(0, 0.08 * np.sqrt(1 - kept * kept), _MUSCLES)
        drive = np.maximum(np.concatenate((self._intent, -self._intent)), 0) @ self._synergy
        goal = _RESTING_TONE + drive * (1 + self._wavering)
        decay = np.exp(-np.arange(1, len(due) + 1) / (_ACTIVATION_S * self.rate_hz))
        efforts = goal + decay[:, None] * (self._activation - goal)
        self._activation = efforts[-1]
        return efforts

    def _fibres(self, count: int) -> np.ndarray:
        """Noise of unit power with the spectrum of surface EMG, for each muscle."""
        noise = np.concatenate((self._history, self._random.standard_normal((count, _MUSCLES))))
        self._history = noise[count:]
        return noise[np.arange(count)[:, None] + np.arange(len(_POTENTIAL))].mT @ _POTENTIAL


class PoorlyFittedParticipant(SimulatedParticipant):
    """The same forearm, with one electrode flat, one shorted, one saturated and one humming."""

    title = "Simulated participant with four bad electrodes"

    def _electrodes(self, microvolts: np.ndarray, time_s: np.ndarray) -> np.ndarray:
        microvolts[:, 6] = 0
        microvolts[:, 13] = microvolts[:, 12]
        microvolts[:, 20] *= 900
        microvolts[:, 27] += 1500 * np.sin(2 * np.pi * MAINS_HZ * time_s)
        return microvolts


def _anatomy() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What each electrode picks up from each muscle, which muscles work together, and the hum.

    It is the same forearm in every run, so a model trained on one run fits the next.
    """
    random = np.random.default_rng(2020)
    dofs = len(HAND_DOFS)
    # Each muscle's antagonist lies on the other side of the arm.
    around = np.arange(_MUSCLES) * 2 * np.pi / _MUSCLES + random.normal(0, 0.08, _MUSCLES)
    along = (np.arange(_MUSCLES) * 1.3) % (_RINGS - 1)
    ring, place = np.divmod(np.arange(_RINGS * _PER_RING), _PER_RING)
    angle = (place + ring / 2) * 2 * np.pi / _PER_RING
    squared_distance = (
        5 * (1 - np.cos(around[:, None] - angle)) + 0.6 * (along[:, None] - ring) ** 2
    )
    # The slow fall-off is the crosstalk: every electrode hears every muscle.
    pickup = _FULL_EFFORT_UV * random.uniform(0.8, 1.2, len(ring)) / (1 + 2 * squared_distance)
    own = np.eye(_MUSCLES)
    synergy = own + _CO_CONTRACTION * np.roll(own, dofs, axis=1) + 0.1 * np.roll(own, 1, axis=1)
    return pickup, synergy, _HUM_UV * random.uniform(0.5, 1.5, len(ring))
