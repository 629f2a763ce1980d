"""Thirty simulated students move sliders on a local server, which this script starts and stops.

Each speaks the browser's own websocket protocol. A time runs from sending a move to the end of
the rerun. The students share the machine with the server.
"""

import argparse
import asyncio
import random
import time
from dataclasses import dataclass, field

import numpy as np
import psutil
from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.Slider_pb2 import Slider
from websockets.asyncio.client import ClientConnection, connect

from corrreg_core.ui.catalog import METHOD_PAGES
from tests.browser.driver import serving

PAUSE = 3.0
LARGE_SIMULATION = ("outliers", "tab=Repeat+it&samples=10000&n=150")


@dataclass
class Student:
    socket: ClientConnection
    page: str
    query: str
    sliders: dict[str, Slider] = field(default_factory=dict)
    exceptions: int = 0
    refusals: int = 0

    async def rerun(self, slider: Slider | None = None, value: float = 0.0) -> float:
        request = BackMsg()
        request.rerun_script.page_name, request.rerun_script.query_string = self.page, self.query
        if slider:
            request.rerun_script.widget_states.widgets.add(
                id=slider.id
            ).double_array_value.data.append(value)
        began = time.perf_counter()
        await self.socket.send(request.SerializeToString())
        self.sliders = {}
        while True:
            reply = ForwardMsg.FromString(
                await asyncio.wait_for(self.socket.recv(decode=False), 120)
            )
            element = reply.delta.new_element
            kind = element.WhichOneof("type")
            if kind == "slider" and not element.slider.options:
                self.sliders[element.slider.id] = element.slider
            self.exceptions += kind == "exception"
            self.refusals += kind == "alert" and element.alert.format == Alert.ERROR
            if reply.WhichOneof("type") == "script_finished":
                return time.perf_counter() - began

    async def move(self, rng: random.Random) -> float:
        slider = rng.choice(list(self.sliders.values()))
        steps = round((slider.max - slider.min) / slider.step)
        # Start-up's correlations stay in their possible region, where a rerun does its full work.
        lowest = {"ρ:": 0.8, "ρ₁": 0.2}.get(slider.label[:2], 0) if self.page == "startup" else 0
        highest = 0.8 if slider.label.startswith("ρ₁") else 1
        value = slider.min + slider.step * rng.randint(int(lowest * steps), int(highest * steps))
        return await self.rerun(slider, round(value, 6))


async def attend(
    address: str, page: str, query: str, seed: int, until: float
) -> tuple[Student, list[float]]:
    rng, times = random.Random(seed), []
    await asyncio.sleep(rng.uniform(0, PAUSE))
    stream = f"{address.replace('http', 'ws')}/_stcore/stream"
    async with connect(stream, subprotocols=["streamlit"], max_size=None, proxy=None) as socket:
        student = Student(socket, page, query)
        await student.rerun()
        while time.monotonic() < until:
            await asyncio.sleep(max(rng.uniform(0.8, 1.2) * PAUSE - sum(times[-1:]), 0))
            if query:
                # A new row keeps the simulation at its largest, and makes it run again.
                row = next(s for s in student.sliders.values() if s.label == "Which row")
                await student.rerun(row, rng.randint(1, 150))
                times.append(PAUSE)
            else:
                times.append(await student.move(rng))
    return student, times


async def hold_class(
    address: str, server: psutil.Process, users: int, duration: float, is_hogged: bool
) -> None:
    for page in METHOD_PAGES:
        await attend(address, page, "", 0, 0)
    until = time.monotonic() + duration
    pages = [METHOD_PAGES[seed % len(METHOD_PAGES)] for seed in range(users)]
    students = asyncio.gather(
        *(attend(address, page, "", seed, until) for seed, page in enumerate(pages))
    )
    hog = (
        asyncio.ensure_future(attend(address, *LARGE_SIMULATION, -1, until)) if is_hogged else None
    )
    memory = []
    server.cpu_percent()
    while time.monotonic() < until:
        await asyncio.sleep(duration / 10)
        memory.append(server.memory_info().rss // 2**20)
    busy, results = server.cpu_percent(), await students
    times = 1000 * np.concatenate([times for _, times in results])
    print(
        f"{users} users, {len(times):,} moves: median {np.median(times):.0f} ms, p95 "
        f"{np.quantile(times, 0.95):.0f} ms, longest {times.max():.0f} ms"
    )
    print(
        f"exceptions {sum(s.exceptions for s, _ in results)}, refused settings "
        f"{sum(s.refusals for s, _ in results)}; server CPU {busy:.0f}% of a core"
    )
    print("memory at each tenth of the run, MB:", *memory)
    for page in METHOD_PAGES:
        own = np.concatenate(
            [times for student, times in results if student.page == page] or [[np.nan]]
        )
        print(f"  /{page}: median {1000 * np.median(own):.0f} ms")
    if hog:
        print(f"one more user finished {len((await hog)[1]) + 1} large simulations meanwhile")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=30)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument(
        "--large-simulation", action="store_true", help="add a user who simulates without pause"
    )
    options = parser.parse_args()
    with serving() as (address, server):
        asyncio.run(
            hold_class(
                address,
                psutil.Process(server.pid),
                options.users,
                options.seconds,
                options.large_simulation,
            )
        )


if __name__ == "__main__":
    main()
