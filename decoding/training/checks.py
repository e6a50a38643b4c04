"""What must hold before training starts, and which channels it leaves out."""

from collections.abc import Collection, Sequence

import numpy as np

from decoding.errors import InputError, listing
from decoding.recording import Recording
from decoding.signals.layout import Layout
from decoding.signals.quality import assess, sample_windows

SHORTEST_S = 3.0
FEWEST_SAMPLES = 60


def names_of(recordings: Sequence[Recording]) -> str:
    return listing(dict.fromkeys(recording.name for recording in recordings), 3)


def check_recordings(recordings: Sequence[Recording]) -> Recording:
    """Refuse what cannot be trained on. Returns the first recording with targets."""
    if not recordings:
        raise InputError("there is no recording to train on")
    for recording in recordings:
        if recording.targets is None and not recording.marked("baseline"):
            raise InputError(
                f"{recording.name} has no targets to learn: choose them with --targets, "
                "or classes with --labels"
            )
        recording.require_finite()
        if recording.duration_s < 0.5 or len(recording) < 2:
            raise InputError(f"{recording.name} is too short to use: {_length([recording])}")
    moving = [recording for recording in recordings if recording.targets is not None]
    if not moving:
        raise InputError(f"{names_of(recordings)} holds only a baseline: add training trials")
    first = moving[0]
    for recording in moving:
        if len(recording.target_names) != len(first.target_names):
            raise InputError(
                f"{recording.name} has the targets {listing(recording.target_names)}, but "
                f"{first.name} has {listing(first.target_names)}: they cannot be merged"
            )
    samples = sum(map(len, moving))
    if samples < max(SHORTEST_S * first.rate_hz, FEWEST_SAMPLES):
        raise InputError(
            f"{names_of(moving)} is too short to train on: {_length(moving)}. Training needs at "
            f"least {SHORTEST_S:g} s and {FEWEST_SAMPLES} samples"
        )
    return first


def _length(recordings: Sequence[Recording]) -> str:
    samples, rate_hz = sum(map(len, recordings)), recordings[0].rate_hz
    return f"{samples} samples at {rate_hz:g} Hz last {samples / rate_hz:.2f} s"


def channels_to_leave_out(
    recordings: Sequence[Recording],
    layout: Layout,
    windows: np.ndarray,
    include: Collection[str],
    exclude: Collection[str],
) -> dict[str, str]:
    """Each channel that is left out, with the reason. The researcher's word comes first."""
    if unknown := [name for name in (*include, *exclude) if name not in layout.channels]:
        raise InputError(
            f"{names_of(recordings)} has no channel {listing(unknown)}: "
            f"it has {listing(layout.channels)}"
        )
    rests = [
        recording.crop(marker.start / recording.rate_hz, marker.stop / recording.rate_hz)
        for recording in recordings
        for marker in recording.marked("baseline")
        if marker.stop - marker.start >= recording.rate_hz and layout.kind == "emg"
    ]
    # Activity can hide a fault that is plain at rest, and the other way round.
    left_out = {
        channel.name: channel.reason
        for evidence in [windows, *([sample_windows(rests)] if rests else [])]
        for channel in assess(evidence, layout.rate_hz, layout.kind, layout.channels)
        if channel.fault and channel.name not in include
    }
    left_out |= dict.fromkeys(exclude, "left out by the researcher")
    if len(left_out) == len(layout.channels):
        reasons = listing((f"{name} ({reason})" for name, reason in left_out.items()), 3)
        raise InputError(f"{names_of(recordings)} has no usable channel: {reasons}")
    return {name: left_out[name] for name in layout.channels if name in left_out}
