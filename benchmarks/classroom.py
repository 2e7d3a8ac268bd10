"""Thirty visitors each start a different run at once, five times over, on a classroom server on loopback.

Thirty browser tabs would use up two cores by themselves. So each visitor is a light client of the real
server's websocket: it opens a link, asks for frames by the browser's rules, presses Pause twice and Run
again, and waits for the results. It draws nothing, and loads no scripts.
"""

import argparse
import asyncio
import json
import random
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from time import monotonic
from typing import Any

import numpy as np
import psutil
from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed

from benchmarks.common import parser, print_row
from benchmarks.server import PATIENCE, serving
from explorer.workspace import opening_experiment
from solvers.experiments import Experiment, to_link

_KINDS: list[tuple[str, dict[str, Any]]] = [
    ("kernel", {}),
    ("completion", {}),
    ("kernel", {"data": "iris", "solver": "admm"}),
    ("metric", {}),
    ("kernel", {"data": "glass", "solver": "bcd"}),
    ("kolmogorov", {}),
    ("kernel", {"data": "moons", "solver": "auto"}),
    ("mvu", {}),
    ("kernel", {"data": "heart", "solver": "auto"}),
    ("kernel", {"data": "sonar"}),
]
_WATCHDOG = 2.5  # seconds, as in board.js
_PAUSE_TARGET, _MEMORY_TARGET, _GROWTH_TARGET = 2.0, 2e9, 1.1


def experiment(number: int) -> Experiment:
    """A run that no other number gives: one of the kinds above, with a seed of its own."""
    task, changes = _KINDS[number % len(_KINDS)]
    return opening_experiment(task).changed(seed=number, **changes)


class Tab:
    """One visitor's connection, and what a browser would know of the live board.

    Attributes
    ----------
    player : dict
        The board's player, from the latest frame.
    pauses : list of float
        Seconds from each press on Pause until a frame showed the run at rest.
    errors : list of str
    """

    def __init__(self, connection: ClientConnection) -> None:
        self.player: dict[str, Any] = {}
        self.pauses: list[float] = []
        self.errors: list[str] = []
        self.frames = self.furthest_place = 0
        self._connection, self._changed = connection, asyncio.Condition()
        self._query = self._page = self._widget = self._fragment = ""
        self._events: list[dict[str, Any]] = []
        self._event_count = self._requests = 0
        self._asked_at, self._waiting, self._page_done = 0.0, False, False

    async def watch(self, run: Experiment, chance: random.Random) -> None:
        """Open a run. Pause it in the opening rush, and again once it moves. Return when its results are in."""
        before, self._query = self.player.get("job"), f"run={to_link(run)}"
        await self._rerun("")
        await self._until(lambda: self.player.get("job") != before)
        await asyncio.sleep(chance.uniform(0, 2))
        await self._pause()
        await self._until(lambda: self._over or (self._state == "running" and len(self.player["stops"]) > 1))
        await asyncio.sleep(chance.uniform(0, 1))
        await self._pause()
        await self._until(lambda: self._over and not self.player["busy"] and self._page_done)
        if self._state != "finished":
            self.errors.append(f"{run.task} {self._state}")

    async def listen(self) -> None:
        """Read the server's messages, and ask for the next frame when the browser would."""
        with suppress(ConnectionClosed):
            while True:
                try:
                    async with asyncio.timeout(min(self._until_next_request(), _WATCHDOG)):
                        self._read(ForwardMsg.FromString(await self._connection.recv()))
                except TimeoutError:
                    if self._until_next_request() <= 0:
                        await self._ask()
                async with self._changed:
                    self._changed.notify_all()

    @property
    def _state(self) -> str:
        return self.player["state"]

    @property
    def _over(self) -> bool:
        return self._state in ("finished", "failed", "cancelled")

    def _until_next_request(self) -> float:
        if self._waiting:
            return self._asked_at + _WATCHDOG - monotonic()
        if self._events:
            return 0
        return self._asked_at + self.player["interval"] - monotonic() if self.player.get("busy") else np.inf

    async def _until(self, holds: Callable[[], bool]) -> None:
        async with self._changed:
            await self._changed.wait_for(holds)

    async def _pause(self) -> None:
        if not self._over:
            began = monotonic()
            await self._press("pause", lambda: self._state == "paused" or self._over)
            self.pauses.append(monotonic() - began)
            if not self._over:
                await self._press("play", lambda: self._state != "paused")
                if self._state == "replaying":  # the run ended just before the press
                    await self._press("seek", lambda: self._over)

    async def _press(self, kind: str, answered: Callable[[], bool]) -> None:
        self._event_count += 1
        self._events.append({"number": self._event_count, "kind": kind})
        await self._ask()
        await self._until(lambda: not self._events and answered())

    async def _ask(self) -> None:
        self._requests += 1
        self._asked_at, self._waiting = monotonic(), True
        await self._rerun(self._fragment)

    async def _rerun(self, fragment: str) -> None:
        message = BackMsg()
        state = message.rerun_script
        state.query_string, state.page_script_hash, state.fragment_id = self._query, self._page, fragment
        if self._requests:
            inbox = {"client": "tab", "request": self._requests, "events": self._events}
            state.widget_states.widgets.add(id=self._widget, json_value=json.dumps({"inbox": inbox}))
        await self._connection.send(message.SerializeToString())

    def _read(self, message: ForwardMsg) -> None:
        element = message.delta.new_element
        if message.HasField("new_session"):
            self._page, self._page_done = message.new_session.page_script_hash, False
        elif message.HasField("script_finished"):
            self._page_done = message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN
        elif element.HasField("exception") or element.alert.format == Alert.ERROR:
            self.errors.append(element.exception.message or element.alert.body)
        elif element.HasField("bidi_component"):
            board = json.loads(element.bidi_component.json)
            if "player" in board:
                self._widget, self._fragment = element.bidi_component.id, message.delta.fragment_id
                self._show(board)

    def _show(self, board: dict[str, Any]) -> None:
        self.player, heard = board["player"], board["player"]["heard"]
        self.frames += 1
        if heard["client"] == "tab":
            self._events = [event for event in self._events if event["number"] > heard["event"]]
            self._waiting = self._waiting and heard["request"] != self._requests
        if board["tone"] == "error" or "classroom's limit" in board["message"]:
            self.errors.append(board["message"])
        if "in the queue" in board["message"]:
            place = next(int(word) for word in board["message"].split() if word.isdecimal())
            self.furthest_place = max(self.furthest_place, place)


async def _open_tabs(stack: AsyncExitStack, port: int, count: int) -> list[Tab]:
    tabs = []
    for _ in range(count):
        address = f"ws://127.0.0.1:{port}/_stcore/stream"
        connection = connect(address, proxy=None, max_size=None, ping_interval=None, open_timeout=60)
        tabs.append(Tab(await stack.enter_async_context(connection)))
        stack.callback(asyncio.create_task(tabs[-1].listen()).cancel)
    return tabs


async def _wave(server: psutil.Process, tabs: list[Tab], first: int, deadline: float) -> dict[str, Any]:
    for tab in tabs:
        tab.pauses, tab.errors, tab.frames, tab.furthest_place = [], [], 0, 0
    runs = [experiment(number) for number in range(first, first + len(tabs))]
    began, peak, work = monotonic(), 0, sum(server.cpu_times()[:2])
    visits = [
        asyncio.create_task(tab.watch(run, random.Random(run.seed)))
        for tab, run in zip(tabs, runs, strict=True)
    ]
    while not all(visit.done() for visit in visits) and monotonic() < deadline:
        peak = max(peak, server.memory_info().rss)
        await asyncio.sleep(0.1)
    finished = sum(not visit.cancel() and visit.result() is None for visit in visits)
    seconds = monotonic() - began
    await asyncio.sleep(0.5)  # the last pages' threads end
    return {
        "finished": finished,
        "errors": [error for tab in tabs for error in dict.fromkeys(tab.errors)],
        "seconds": seconds,
        "work": sum(server.cpu_times()[:2]) - work,
        "place": max(tab.furthest_place for tab in tabs),
        "frames": sum(tab.frames for tab in tabs),
        "pauses": [each for tab in tabs for each in tab.pauses],
        "peak": peak,
        "memory": server.memory_info().rss,
        "threads": server.num_threads(),
    }


async def _measure(server: psutil.Process, port: int, args: argparse.Namespace) -> list[dict[str, Any]]:
    async with AsyncExitStack() as stack:
        tabs = await _open_tabs(stack, port, args.visitors)
        # One run of each kind loads the compiled solvers, as the teacher's rehearsal does.
        await _wave(server, tabs[: len(_KINDS)], 0, monotonic() + PATIENCE)
        heads = [
            "Wave",
            "Finished",
            "Errors",
            "Seconds",
            "Server CPU (s)",
            "Longest queue",
            "Frames",
            "Pauses",
        ]
        heads += ["Median (s)", "95% (s)", "Peak (GB)", "After (GB)", "Threads after"]
        print_row(heads, header=True)
        waves, deadline = [], monotonic() + args.seconds
        for number in range(1, args.waves + 1):
            if args.new_visitors:
                await stack.aclose()
                tabs = await _open_tabs(stack, port, args.visitors)
            waves.append(wave := await _wave(server, tabs, 100 * number, deadline))
            delays = np.percentile(wave["pauses"] or [np.nan], [50, 95])
            print_row(
                [number, f"{wave['finished']} of {len(tabs)}", len(wave["errors"])]
                + [f"{wave[name]:.0f}" for name in ("seconds", "work", "place", "frames")]
                + [len(wave["pauses"]), *(f"{each:.2f}" for each in delays)]
                + [f"{wave['peak'] / 1e9:.2f}", f"{wave['memory'] / 1e9:.2f}", wave["threads"]]
            )
            if wave["finished"] < len(tabs):
                break
    return waves


def main() -> int:
    """Print a row a wave, and whether each target is met. Return 1 if one is not."""
    arguments = parser(__doc__)
    arguments.add_argument("--visitors", type=int, default=30, choices=range(1, 61), metavar="1..60")
    arguments.add_argument("--waves", type=int, default=5, choices=range(1, 21), metavar="1..20")
    arguments.add_argument("--seconds", type=float, default=160, help="give up on the waves after this long")
    arguments.add_argument("--new-visitors", action="store_true", help="close every tab between waves")
    args = arguments.parse_args()
    with serving("--classroom", "--address", "127.0.0.1") as server:
        waves = asyncio.run(_measure(server.process, server.port, args))
        logged = server.log.read_text(encoding="utf-8", errors="replace")
    errors = [error for wave in waves for error in wave["errors"]] + [logged] * ("Traceback" in logged)
    finished, asked = sum(wave["finished"] for wave in waves), args.visitors * args.waves
    prompt = np.mean([each <= _PAUSE_TARGET for wave in waves for each in wave["pauses"]] or [0])
    peak, middle, last = max(wave["peak"] for wave in waves), waves[len(waves) // 2], waves[-1]
    growth, threads = last["memory"] / middle["memory"], last["threads"] - middle["threads"]
    targets = {
        f"{finished} of {asked} runs finished": finished == asked,
        f"{len(errors)} errors": not errors,
        f"{prompt:.1%} of the pauses were answered within {_PAUSE_TARGET:g} s": prompt >= 0.95,
        f"the server peaked at {peak / 1e9:.2f} GB": peak < _MEMORY_TARGET,
        f"from the middle wave to the last, memory changed by {growth - 1:+.1%}": growth < _GROWTH_TARGET,
        f"and the thread count by {threads:+d}": threads <= 2,
    }
    print("", *(f"{'met' if met else 'MISSED'}: {text}" for text, met in targets.items()), sep="\n")
    print(*dict.fromkeys(errors), sep="\n")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
