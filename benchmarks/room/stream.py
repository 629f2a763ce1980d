"""The browser's end of Streamlit's websocket."""

from collections.abc import AsyncIterator, Sequence

import aiohttp
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.Element_pb2 import Element
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState

_RUNS_CACHED = 2


class Stream:
    def __init__(self, socket: aiohttp.ClientWebSocketResponse, page: str) -> None:
        self.socket, self._page, self._script = socket, page, ""
        # The server sends only the hash of a large message that the browser says it still has.
        self._cached: dict[str, tuple[int, Element]] = {}
        self._runs = 0

    async def ask_for_run(self, query: str, widgets: Sequence[WidgetState] = ()) -> None:
        request = BackMsg()
        state = request.rerun_script
        state.page_name, state.page_script_hash = self._page, self._script
        state.query_string = query
        state.widget_states.widgets.extend(widgets)
        state.cached_message_hashes.extend(self._cached)
        await self.socket.send_bytes(request.SerializeToString())

    async def finished_runs(self) -> AsyncIterator[list[Element]]:
        """The elements of each run that no newer one cut short."""
        elements: list[Element] = []
        async for frame in self.socket:
            if frame.type != aiohttp.WSMsgType.BINARY:
                return
            message = ForwardMsg.FromString(frame.data)
            match message.WhichOneof("type"):
                case "new_session":
                    elements, self._script = [], message.new_session.page_script_hash
                case "navigation":
                    self._script = message.navigation.page_script_hash
                case "delta":
                    elements.append(message.delta.new_element)
                    if message.metadata.cacheable:
                        self._cached[message.hash] = self._runs, elements[-1]
                case "ref_hash" if message.ref_hash in self._cached:
                    elements.append(self._cached[message.ref_hash][1])
                    self._cached[message.ref_hash] = self._runs, elements[-1]
                case "script_finished" if (
                    message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN
                ):
                    self._runs += 1
                    oldest = self._runs - _RUNS_CACHED
                    self._cached = {k: v for k, v in self._cached.items() if v[0] >= oldest}
                    yield elements
