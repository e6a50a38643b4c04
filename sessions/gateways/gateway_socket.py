"""A gateway's websocket. It passes reports to the viewers of that gateway's session."""

import time
from typing import Any
from uuid import UUID

from channels.db import database_sync_to_async
from django.utils import timezone
from pydantic import ValidationError

from devices import wire
from sessions.access import StudyQuerySet
from sessions.allowance import Allowance
from sessions.gateways import pairing
from sessions.gateways.commands import gateway_group, link_event, viewers_group
from sessions.gateways.consumer import FrameConsumer
from sessions.gateways.relay import RELAY
from sessions.gateways.rounds import News, Rounds
from sessions.models import Gateway
from sessions.trials import markers

_STORE_EVERY_S = 2.5
_RENEW_EVERY_S, _WATCHED_FOR_S = 1.0, 5.0
_CHANGING_ALWAYS = {"quality", "overruns", "storage"}
_REVOKED = "The server has revoked this gateway. Pair it again."
_ROUNDS = Rounds()


class GatewaySocket(FrameConsumer):
    gateway: Gateway
    assignment: wire.Assign | None = None
    session: UUID | None = None
    session_text = ""
    watchers: dict[str, float]
    reports_on: UUID | None = None
    stored = ""
    stored_s = watched_s = 0.0

    async def connect(self) -> None:
        headers = {key.decode(): value.decode("latin-1") for key, value in self.scope["headers"]}
        gateway = await database_sync_to_async(pairing.authenticate)(
            headers.get("authorization", "")
        )
        if gateway is None:
            await self.close()
            return
        self.gateway, self.messages = gateway, Allowance(200, 2000)
        self.watchers = {}
        await self.accept()
        if problem := pairing.protocol_problem(headers.get(wire.PROTOCOL_HEADER.lower(), "")):
            await self.hang_up(wire.CLOSE_PROTOCOL, problem)
            return
        await self.join(gateway_group(gateway.pk))
        update = database_sync_to_async(self._row().update)
        await update(channel_name=self.channel_name, seen_at=timezone.now())
        await self.channel_layer.group_send(gateway_group(gateway.pk), {"type": "gateway.reassign"})

    async def disconnect(self, code: int) -> None:
        self.closing = True
        if self.joined:
            ours = Gateway.objects.filter(pk=self.gateway.pk, channel_name=self.channel_name)
            if await database_sync_to_async(ours.update)(channel_name=""):
                await self._to_viewers(link_event("offline"))

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if not self.messages.take():
            await self.hang_up(wire.CLOSE_TOO_MUCH, "The gateway sent more than the server allows.")
            return
        try:
            report = wire.REPORTS.validate_json(text_data or "")
        except ValidationError:
            await self.hang_up(wire.CLOSE_PROTOCOL, "The server cannot read the gateway's reports.")
            return
        if isinstance(report, wire.Frame):
            if report.session == self.session:
                RELAY.send(self.session_text, text_data or "", self._watchers())
        elif isinstance(report, wire.Marked):
            await database_sync_to_async(markers.note_marked)(self.gateway, report)
        elif report.session == self.session or isinstance(report, wire.Notice):
            text = text_data
            await self._to_viewers({"type": "viewer.report", "kind": report.type, "text": text})
        elif isinstance(report, wire.Status):
            # It is still with someone else, whose signal these viewers must not see.
            declined = self.assignment and report.answered == self.assignment.revision
            state = "declined" if declined else "joining"
            await self._to_viewers(link_event(state, bool(report.awaiting_wearer)))
        if isinstance(report, wire.Status):
            self._store(report)

    async def gateway_command(self, event: dict[str, Any]) -> None:
        if not self.closing:
            await self.send(event["text"])

    async def gateway_watched(self, event: dict[str, Any]) -> None:
        """However many are watching, the gateway is told once a second at most."""
        if not self.session or self.session_text != event["session"] or self.closing:
            return
        self.watchers[event["address"]] = time.monotonic()
        if time.monotonic() - self.watched_s >= _RENEW_EVERY_S:
            self.watched_s = time.monotonic()
            await self.send(wire.Watch(session=self.session).model_dump_json())

    async def gateway_reassign(self, event: dict[str, Any]) -> None:
        await self._catch_up()

    async def _catch_up(self) -> None:
        """Look again at what the database says of this gateway, and act on it."""
        if self.closing:
            return
        connected, assignment = await database_sync_to_async(self._wanted)()
        if self.closing:
            return
        if assignment is None:
            await self.hang_up(wire.CLOSE_REVOKED, _REVOKED)
        elif connected != self.channel_name:
            await self.hang_up(wire.CLOSE_REPLACED, "Another gateway connected with this token.")
        elif assignment != self.assignment:
            self.assignment, self.session = assignment, assignment.session
            self.session_text, self.watched_s = str(self.session), 0.0
            await self.send(assignment.model_dump_json())
        if not self.closing and self.session and self.reports_on == self.session:
            for mark in await database_sync_to_async(markers.unmarked)(self.session):
                await self.send(mark.model_dump_json())

    def _watchers(self) -> dict[str, float]:
        """The processes whose viewers have lately asked for frames."""
        since_s = time.monotonic() - _WATCHED_FOR_S
        self.watchers = {each: at_s for each, at_s in self.watchers.items() if at_s > since_s}
        return self.watchers

    def _row(self) -> StudyQuerySet[Gateway]:
        return Gateway.objects.filter(pk=self.gateway.pk, token_hash=self.gateway.token_hash)

    def _wanted(self) -> tuple[str, wire.Assign | None]:
        gateway = self._row().first()
        return (gateway.channel_name, gateway.assignment()) if gateway else ("", None)

    def _store(self, status: wire.Status) -> None:
        """Now and then, and at once on a change."""
        # Kept as text: as objects, 500 statuses kept the garbage collector busy.
        gist = status.model_dump_json(exclude=_CHANGING_ALWAYS)
        self.reports_on = status.session
        changed = gist != self.stored
        if changed or time.monotonic() - self.stored_s >= _STORE_EVERY_S:
            self.stored, self.stored_s = gist, time.monotonic()
            said = status.model_dump_json(), status.mode
            news = News(self.gateway, self.channel_name, self.assignment, *said, self._catch_up)
            _ROUNDS.add(news, urgent=changed)

    async def _to_viewers(self, event: dict[str, Any]) -> None:
        if self.session:
            await self.channel_layer.group_send(viewers_group(self.session), event)
