"""Everything that belongs to one visitor. It lives in their session alone and goes with it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

import streamlit as st

from corrreg_core.ui.settings import Link, Settings
from corrreg_core.ui.uploads import Upload

SIMULATED, EXAMPLE, MINE = "simulated", "example", "mine"
# These say which table is in use. Every other setting is kept for each table apart.
_GENERAL = ("data", "example", "tab", "lesson", "guess")


@dataclass
class Session:
    upload: Upload = field(default_factory=Upload)
    matrix: Any = None
    matrix_error: str | None = None
    uses_upload: bool = False
    address: str = ""
    table: str = SIMULATED
    pages: dict[str, Any] = field(default_factory=dict)
    # What each widget last showed, and a count that gives a used-up widget a fresh key.
    shown: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, int] = field(default_factory=dict)
    charts_drawn: int = 0
    # Where this run shows an error that stops the page, and whether the page has just been opened.
    error_place: Any = None
    has_arrived: bool = False
    # The open page's latest results and axis ranges.
    results: dict[str, tuple[Any, Any]] = field(default_factory=dict)
    spans: dict[Any, tuple[float, float]] = field(default_factory=dict)
    _settings: dict[tuple[str, str], Settings] = field(default_factory=dict)
    _arriving: Link | None = None
    _axes_are_for: Hashable = None

    @staticmethod
    def current() -> "Session":
        session: Session = st.session_state.setdefault("session", Session())
        return session

    def settings(self, table: str, address: str | None = None) -> Settings:
        return self._settings.setdefault((address or self.address, table), Settings())

    @property
    def general(self) -> Settings:
        return self.settings("")

    def enter(self, address: str, link: Link) -> None:
        """A link is read once, on arrival; after that the address only follows the widgets."""
        self.charts_drawn, self.error_place = 0, st
        self.has_arrived = address != self.address
        if address != self.address:
            is_first = not self.address
            self.address, self.table = address, SIMULATED
            self.results, self.spans = {}, {}
            if link and is_first:
                self.follow(link)

    def follow(self, link: Link, address: str | None = None) -> None:
        """Set a page up as a link describes it."""
        self.settings("", address).replace({k: v for k, v in link.items() if k in _GENERAL})
        self.uses_upload = list(link.get("data", ())) == [MINE]
        self._arriving = {k: v for k, v in link.items() if k not in _GENERAL}
        self.spans, self.results = {}, {}

    def use(self, table: str) -> Settings:
        """The open page's settings for this table."""
        self.table = table
        settings = self.settings(table)
        if self._arriving is not None:
            settings.replace(self._arriving)
            self._arriving = None
        return settings

    def release_axes_unless(self, subject: Hashable) -> None:
        """Axes are held for a slider's sake, not from one table or model to the next."""
        if subject != self._axes_are_for:
            self.spans, self._axes_are_for = {}, subject

    def finish_run(self) -> None:
        for settings in (self.general, self.settings(self.table)):
            settings.from_link -= settings.known

    def query(self) -> str:
        """The address's query. Nothing about an upload goes in, not even a column's name."""
        link = self.general.link()
        if self.table != MINE:
            link |= self.settings(self.table).link()
        return urlencode(link, doseq=True)

    def forget_upload(self) -> None:
        self.upload.clear()
        self.results.clear()
        self.shown.clear()
        self.matrix = self.matrix_error = self._axes_are_for = None
        self.spans = {}
        self._settings = {key: kept for key, kept in self._settings.items() if key[1] != MINE}
