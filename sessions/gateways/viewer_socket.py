"""A browser's websocket on one session: reports down, commands up."""

import asyncio
import json
import random
import time
from collections import deque
from contextlib import suppress
from typing import Any

from channels.db import database_sync_to_async
from django.contrib.auth import get_user
from django.contrib.sessions.backends.db import SessionStore
from django.http import HttpRequest
from pydantic import ValidationError
from redis import RedisError

from decoding.errors import InputError, first_problem
from devices import wire
from sessions.access import Action
from sessions.allowance import Allowance
from sessions.gateways import commands
from sessions.gateways.consumer import FrameConsumer
from sessions.gateways.relay import RELAY
from sessions.models import Session

MOST_IN_FLIGHT = 16
LARGEST_MESSAGE = 16 << 10
_MOST_WAITING = {"status": 1, "notice": 1, "frame": 4}
_RECHECK_EVERY_S = 10.0
_RENEW_EVERY_S = 1.2
_CLOSE_FORBIDDEN = 4403


class ViewerSocket(FrameConsumer):
    """The browser says how many messages it has dealt with, and only a few may be ahead of it.

    Past that, only the newest of each kind wait, so a slow or hidden tab costs a fixed amount.
    """

    session: Session
    tasks: tuple[asyncio.Task[None], ...] = ()

    async def connect(self) -> None:
        self.sent = self.seen = 0
        self.waiting = {kind: deque[str](maxlen=most) for kind, most in _MOST_WAITING.items()}
        self.stirred, self.renewed_s = asyncio.Event(), -float("inf")
        self.messages, self.commands = Allowance(200, 1000), Allowance(40, 200)
        if self.scope["user"].is_authenticated:
            await self.join(commands.member_group(self.scope["user"].pk))
        session = await database_sync_to_async(self._admit)()
        if session is None:
            await self.hang_up(_CLOSE_FORBIDDEN)
            return
        self.session = session
        await self.join(commands.viewers_group(session.pk))
        await self.accept()
        await RELAY.add(str(session.pk), self._offer)
        self.tasks = asyncio.create_task(self._write()), asyncio.create_task(self._keep_checking())
        if not (session.is_live and session.gateway and session.gateway.is_connected):
            await self.viewer_report(commands.link_event("offline" if session.is_live else "ended"))

    async def tidy_up(self) -> None:
        if self.tasks:
            RELAY.remove(str(self.session.pk), self._offer)
        for task in self.tasks:
            task.cancel()
        await super().tidy_up()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if len(text_data or "") > LARGEST_MESSAGE or not self.messages.take():
            await self.hang_up(wire.CLOSE_TOO_MUCH)
            return
        try:
            message = json.loads(text_data or "")
            if "seen" in message:
                self.seen = min(int(message["seen"]), self.sent)
            else:
                await self._command(message)
        except ValidationError as error:
            self._notify(f"That command is not valid: {first_problem(error)}.")
        except InputError as error:
            self._notify(f"{error}.")
        except (ValueError, TypeError, OverflowError, RecursionError):
            self._notify("That message could not be read.")
        self.stirred.set()

    async def viewer_report(self, event: dict[str, Any]) -> None:
        self._offer(event["text"], event["kind"])

    async def viewer_recheck(self, event: dict[str, Any]) -> None:
        admitted = None
        try:
            admitted = await database_sync_to_async(self._admit)()
        finally:
            if admitted is None:
                await self.hang_up(_CLOSE_FORBIDDEN)

    async def _keep_checking(self) -> None:
        while not self.closing:
            await asyncio.sleep(_RECHECK_EVERY_S * random.uniform(0.5, 1))
            await self.viewer_recheck({})

    def _offer(self, text: str, kind: str = "frame") -> None:
        self.waiting[kind].append(text)
        self.stirred.set()

    async def _write(self) -> None:
        """On its own, so that a browser which has stopped reading holds up nobody else."""
        with suppress(OSError):
            while not self.closing:
                await self._flush()
                await self._ask_for_frames()
                await self.stirred.wait()
                self.stirred.clear()

    async def _ask_for_frames(self) -> None:
        """The gateway soon stops sending them unless asked again, as by a tab that is drawing."""
        due = time.monotonic() - self.renewed_s >= _RENEW_EVERY_S
        drawing = self.sent - self.seen < MOST_IN_FLIGHT and not self.closing
        if due and drawing and self.session.gateway_id:
            self.renewed_s = time.monotonic()
            asking = {"session": str(self.session.pk), "address": RELAY.address}
            group = commands.gateway_group(self.session.gateway_id)
            with suppress(RedisError):
                await self.channel_layer.group_send(group, {"type": "gateway.watched", **asking})

    async def _flush(self) -> None:
        for kind, texts in self.waiting.items():
            while texts and self.sent - self.seen < MOST_IN_FLIGHT and not self.closing:
                self.sent += 1
                text = texts.popleft()
                await self.send(_blinded(text) if self.blinded and kind != "notice" else text)

    async def _command(self, message: dict[str, Any]) -> None:
        if not self.commands.take():
            raise InputError("Commands are coming too fast, and some were left out")
        session = await database_sync_to_async(self._session)("run")
        if session is None:
            raise InputError("You may watch this session, but not control it")
        command = wire.COMMANDS.validate_python({**message, "session": session.pk})
        if not isinstance(command, wire.Shape | wire.Press | wire.StartTarget):
            raise InputError("A browser cannot send that command")
        gateway = commands.connected_gateway(session)
        event = commands.command_event(command)
        await self.channel_layer.group_send(commands.gateway_group(gateway.pk), event)

    def _notify(self, text: str) -> None:
        self._offer(wire.Notice(session=None, text=text).model_dump_json(), "notice")

    def _admit(self) -> Session | None:
        sighted = self._session("analyse")
        self.blinded = sighted is None
        return sighted or self._session("view")

    def _session(self, action: Action) -> Session | None:
        allowed = Session.objects.restrict(self._user(), action).select_related("gateway")
        return allowed.filter(pk=self.scope["url_route"]["kwargs"]["pk"]).first()

    def _user(self) -> Any:
        """Signing out, or a new password, ends the right to use a socket that is already open."""
        request = HttpRequest()
        request.session = SessionStore(self.scope["session"].session_key)
        return get_user(request)


def _blinded(text: str) -> str:
    """Without what would tell one condition from another: which model, and how it is shaped."""
    report = json.loads(text)
    if report["type"] == "frame":
        report["decoded"] = report["shaped"]
    elif report.get("model"):
        report["model"] |= {"ref": {"name": "Hidden by the blinding"}, "shaping": [], "notes": []}
        report["previous_model"] = None
    return json.dumps(report)
