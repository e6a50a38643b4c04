"""One lab under 500 gateways, on loopback. The clients share its two cores."""

import asyncio
import gc
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import uvloop

from benchmarks.crowd import Arm, Tally, Viewer
from benchmarks.finding import Finding
from tests.support.processes import Graspline, environment, free_port
from tests.support.researcher import Researcher

ARMS, WATCHED, AUDIENCE = 500, 50, 100
MINUTES = int(os.environ.get("GRASPLINE_LOAD_MINUTES", 10))
_BRIEF_S = 30


def run(folder: Path) -> Iterator[Finding]:
    resource.setrlimit(
        resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    )
    sample = _real_messages(folder)
    command = [sys.executable, "-m", "benchmarks.load", str(folder / "lab")]
    people = json.loads(subprocess.check_output(command, env=environment()))
    yield from uvloop.run(_Trial(folder / "lab", sample, people).findings())


class _Trial:
    def __init__(self, home: Path, sample: dict[str, Any], people: dict[str, Any]) -> None:
        self._home, self._sample, self._people, self._port = home, sample, people, free_port()
        self._sessions = [row["session"] for row in people["arms"]]
        self._tally = Tally()

    async def findings(self) -> list[Finding]:
        peer_ms = await self._peer_ms()
        lab = await self._start()
        try:
            async with self._arms() as arms:
                async with self._viewers(self._sessions[:WATCHED]):
                    found = await self._steady(lab, peer_ms)
                await asyncio.sleep(6)
                async with self._viewers(self._sessions[:1] * AUDIENCE):
                    await self._measure(_BRIEF_S)
                    found += self._delay(f"{AUDIENCE} viewers of one arm", AUDIENCE)
                await asyncio.to_thread(lab.stop)
                lab, began_s = await self._start("--web-processes", 2), time.monotonic()
                await _until(lambda: all(arm.ready for arm in arms))
                what = f"From a restart with two web processes until all {ARMS} are back, in s"
                found.append(Finding(what, time.monotonic() - began_s))
                async with self._viewers(self._sessions[:WATCHED]):
                    await self._measure(_BRIEF_S)
                    return found + self._delay(f"{WATCHED} watched, through two processes", 1)
        finally:
            await asyncio.to_thread(lab.stop)

    async def _peer_ms(self) -> float:
        command = [sys.executable, "-m", "benchmarks.bare_relay", str(self._port)]
        with subprocess.Popen(command) as relay:
            try:
                async with self._arms(), self._viewers(self._sessions[:WATCHED]):
                    await self._measure(_BRIEF_S)
                    return float(np.percentile(self._tally.delays_ms, 99))
            finally:
                relay.terminate()

    async def _steady(self, lab: Graspline, peer_ms: float) -> list[Finding]:
        web, used_mb = lab.child("web"), []
        await self._measure(0)
        web.cpu_percent()
        for _ in range(MINUTES):
            await asyncio.sleep(60)
            used_mb.append(_memory_mb([web, lab.child("unixsocket")]))
        found = self._delay(f"{WATCHED} of {ARMS} arms watched", 1)
        by_minute = " ".join(f"{each:.0f}" for each in used_mb)
        return [
            *found,
            Finding(
                "As a multiple of a bare relay's", found[0].value / peer_ms, f"{peer_ms:.1f} ms"
            ),
            Finding("The web process's share of a core, in %", web.cpu_percent()),
            Finding(
                "Growth of it and Redis, in MB", used_mb[-1] - used_mb[0], by_minute, at_most=5
            ),
        ]

    def _delay(self, what: str, copies: int) -> list[Finding]:
        tally = self._tally
        middle, worst = np.percentile(tally.delays_ms, [50, 99])
        share = len(tally.delays_ms) / (copies * tally.sent)
        detail = f"p50 {middle:.1f} ms; {len(tally.delays_ms):,} frames, {share:.1%} of those sent"
        return [
            Finding(f"{what}, p99 delay in ms", worst, detail, at_most=33),
            Finding("Frames out of order", tally.out_of_order, at_most=0),
            Finding("Sockets that closed", tally.hang_ups, at_most=0),
        ]

    async def _measure(self, seconds: float) -> None:
        await asyncio.sleep(10)
        gc.collect()
        gc.freeze()
        vars(self._tally).update(vars(Tally()))
        await asyncio.sleep(seconds)

    async def _start(self, *options: object) -> Graspline:
        lab = Graspline("serve", "--port", self._port, "--home", self._home, *options)
        await asyncio.to_thread(lab.line, "Open ")
        return lab

    def _arms(self) -> Any:
        site = f"127.0.0.1:{self._port}"
        return _running([Arm(site, row, self._sample, self._tally) for row in self._people["arms"]])

    def _viewers(self, sessions: Sequence[str]) -> Any:
        site, cookie = f"127.0.0.1:{self._port}", self._people["cookie"]
        return _running([Viewer(site, each, cookie, self._tally) for each in sessions])


@asynccontextmanager
async def _running(clients: Sequence[Arm | Viewer]) -> AsyncIterator[Sequence[Arm | Viewer]]:
    tasks = [asyncio.create_task(client.run()) for client in clients]
    try:
        await _until(lambda: all(client.ready for client in clients))
        yield clients
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def _until(condition: Callable[[], bool]) -> None:
    async with asyncio.timeout(180):
        while not condition():
            await asyncio.sleep(0.05)


def _memory_mb(processes: Sequence[psutil.Process]) -> float:
    return sum(each.memory_info().rss for each in processes) / 1e6


def _real_messages(folder: Path) -> dict[str, Any]:
    """Of the demo's gateway: 32 channels and 6 DOF."""
    with (
        Graspline("demo", "--port", 0, "--no-browser", "--no-take-home", "--home", folder) as demo,
        Researcher(demo.line("Open ")) as researcher,
        researcher.watch(researcher.landed.url.path.removesuffix("/live")) as viewer,
    ):
        return {
            "status": viewer.until("status", lambda s: s["quality"]),
            "frame": viewer.until("frame"),
        }


def _populate(home: Path) -> dict[str, Any]:
    """In a process of its own, since Django can be set up for only one lab."""
    from labsite.home import Home
    from labsite.opening import migrate, open_lab

    open_lab(Home.at(home))
    migrate()
    from django.db import transaction
    from django.test import Client

    from sessions.gateways import pairing
    from sessions.home.plans import send_home
    from sessions.models import User
    from sessions.studies import rules
    from tests.support.lab_rows import enrol

    arms = []
    with transaction.atomic():
        study = rules.create_study(user := User.objects.create_user("load"), "Load", simulated=True)
        for number in range(ARMS):
            gateway = study.gateways.create(name=f"Arm {number}")
            session = rules.start_session(enrol(study, f"P{number}"), gateway, user)
            send_home(session)
            token = pairing.redeem(pairing.issue_code(gateway))
            arms.append({"token": token, "session": str(session.pk)})
        (client := Client()).force_login(user)
        # There is no Redis yet, and nobody to tell.
        transaction.get_connection().run_on_commit.clear()
    return {"arms": arms, "cookie": "; ".join(f"{k}={v.value}" for k, v in client.cookies.items())}


if __name__ == "__main__":
    print(json.dumps(_populate(Path(sys.argv[1]))))
