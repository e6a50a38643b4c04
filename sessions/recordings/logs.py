"""Taking in a gateway's sealed log."""

import shutil
import tempfile
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

from django.core.files import File
from django.db import transaction

from decoding.errors import InputError
from decoding.files import sha256_of
from decoding.readers.log import LogSummary, summarise_log
from sessions.models import CueTrial, Gateway, Session, StoredRecording
from sessions.trials import from_logs

Purpose = StoredRecording.Purpose


def receive_log(gateway: Gateway, body: Any, sha256: str) -> StoredRecording:
    """However often a log is sent, it counts once. It goes to the session that it names."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log")
        with path.open("wb") as file:
            shutil.copyfileobj(body, file)
        if sha256_of(path) != sha256:
            raise InputError("it arrived damaged")
        summary = summarise_log(path, "it")
        with transaction.atomic():
            session = _session_of(gateway, summary)
            logs = session.recordings.exclude(purpose=Purpose.UPLOAD)
            return logs.filter(sha256=sha256).first() or _keep(session, path, sha256, summary)


def _session_of(gateway: Gateway, summary: LogSummary) -> Session:
    try:
        return gateway.sessions.select_for_update().get(pk=UUID(summary.session))
    except (ValueError, Session.DoesNotExist):
        raise InputError("it is not from a session of this gateway") from None


def _keep(session: Session, path: Path, sha256: str, summary: LogSummary) -> StoredRecording:
    cued = [marker for marker in summary.markers if marker.kind in ("trial", "baseline")]
    purpose = Purpose.USE
    if any(not marker.data.get("spoiled") for marker in cued):
        purpose = Purpose.BASELINE if cued[0].kind == "baseline" else Purpose.TRAINING
    unfinished = ", not completed" * (purpose == Purpose.USE)
    recording = StoredRecording(
        session=session,
        purpose=purpose,
        name=(summary.sequence_title + unfinished if summary.sequence else summary.source)[:255],
        file_name=_file_name(session, summary.started),
        sha256=sha256,
        recorded_at=summary.started,
        ended_at=datetime.fromtimestamp(summary.ended_wall_s, UTC),
        sequence=summary.sequence[:60],
        simulated=summary.simulated,
        facts=_facts(summary, purpose),
    )
    with path.open("rb") as file:
        recording.file.save("file", File(file))
    CueTrial.objects.bulk_create(
        CueTrial(
            recording=recording,
            number=number,
            movement=str(marker.data.get("movement", ""))[:200],
            start=marker.start,
            stop=marker.stop,
            spoiled=str(marker.data.get("spoiled", ""))[:200],
        )
        for number, marker in enumerate((each for each in cued if each.kind == "trial"), 1)
    )
    from_logs.attach_to_trials(recording)
    return recording


def _file_name(session: Session, started: datetime) -> str:
    return f"{session.participant.code}-session{session.number}-{started:%Y%m%dT%H%M%SZ}.h5"


def _facts(summary: LogSummary, purpose: Purpose) -> dict[str, Any]:
    events = Counter(marker.kind for marker in summary.markers)
    notes = {
        f"The signal has {events['gap']} marked gap(s).": events["gap"],
        f"The gateway's wall clock jumped {events['clock_jump']} time(s).": events["clock_jump"],
        "The gateway stopped abruptly, and this log was recovered.": summary.crashed,
    }
    lost_cues = summary.sequence and purpose == Purpose.USE
    return {
        "rate_hz": summary.rate_hz,
        "duration_s": summary.samples / summary.rate_hz,
        "kind": summary.kind,
        "channels": summary.channels,
        "targets": [] if lost_cues else summary.targets,
        "notes": [note for note, applies in notes.items() if applies],
    }
