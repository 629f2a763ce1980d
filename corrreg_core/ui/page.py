"""The shape that every page shares: choose data in the sidebar, then a headline and tabs."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from corrreg_core.diagnostics.section import continuous_predictors
from corrreg_core.errors import listing, shorten
from corrreg_core.formulas.design import Design
from corrreg_core.simulation.scenario import Scenario
from corrreg_core.ui import markup
from corrreg_core.ui.catalog import ENTRIES
from corrreg_core.ui.code_writer import Code, call
from corrreg_core.ui.dataset import Dataset
from corrreg_core.ui.downloads import Part, show_downloads
from corrreg_core.ui.model_picker import MODEL_SETTINGS, choose_model
from corrreg_core.ui.samples import example_dataset, example_titles, sample_name, simulated_dataset
from corrreg_core.ui.screen import Screen
from corrreg_core.ui.session import EXAMPLE, MINE, SIMULATED, Session
from corrreg_core.ui.settings import Value, as_texts, number_in, one_among
from corrreg_core.ui.teaching import close_lesson, how_it_works, show_lessons
from corrreg_core.ui.upload_panel import show_upload
from corrreg_core.ui.uploads import labelled

_SOURCES = {SIMULATED: "Simulate", EXAMPLE: "Example", MINE: "My data"}
_LARGE_TABLE = 5_000


class NothingToShow(Exception):
    """The page has said what it is waiting for."""


@dataclass(frozen=True)
class Focus:
    """The coefficient that the headline is about, and the predictor on the main chart's axis."""

    term: str
    along: str | None


class Page:
    """`side` and `main` are the sidebar and the body.

    `data` is set by `choose_data` or `simulate`.
    """

    data: Dataset
    seed = 0

    def __init__(self) -> None:
        self.session = session = Session.current()
        self.entry = ENTRIES[session.address]
        self.side = Screen(st.sidebar.container(key="controls"), session.general, session)
        self.main = self.side.within(st.container(key="body"))
        self.main.html(
            markup.block("page", self.entry.title, "h1")
            + markup.block("question", self.entry.question)
        )
        self._lessons = self.main.within(self.main.place.container())
        session.error_place = self.main.place.container()
        self._messages = self.main.within(self.main.place.container())

    def choose_data(self, examples: Sequence[str], *, seed: int = 0) -> bool:
        """Offer the sources, with these examples first. Returns whether the page must simulate."""
        session, general = self.session, self.session.general
        before = dict(general.texts)
        if session.uses_upload:
            general.write("data", MINE)
        elif before.get("data") == [MINE]:
            general.write("data", None)
        source = self.side.choice(
            "data",
            "Data",
            _SOURCES,
            widget="segmented_control",
            required=True,
            width="stretch",
            label_visibility="collapsed",
        )
        session.uses_upload, table = source == MINE, source
        if source == EXAMPLE:
            titles = example_titles(examples, general.texts.get("example", [""])[-1])
            table = self.side.choice("example", "Example", titles, label_visibility="collapsed")
        if any(before.get(name) != general.texts.get(name) for name in ("data", "example")):
            close_lesson(self.side)
        self.side.settings = self.main.settings = session.use(table)
        self._stage = show_lessons(self._lessons)
        self._first_seed = seed
        if source == EXAMPLE:
            chosen = example_dataset(table)
            self.side.caption(chosen.about)
            self.data = replace(
                chosen, formula=choose_model(self.side, chosen.frame, chosen.formula)
            )
        elif source == MINE:
            self.data = self._uploaded()
        if source != SIMULATED:
            session.release_axes_unless((self.data.token, self.data.formula))
        self._focus_slot = self.side.within(self.side.place.container())
        return source == SIMULATED

    def _uploaded(self) -> Dataset:
        reading, label = show_upload(self.side, self._messages)
        if reading is None:
            self.main.alert(
                "Upload a table in the sidebar, or paste its cells. It follows you from page to "
                "page. It is never written to disk, and a link never holds it."
            )
            raise NothingToShow
        token = (reading.token, label)
        frame = self._remember("frame", token, lambda: labelled(reading.table.frame, label))
        model = self.side.within(self.side.place, self.session.settings(MINE, "model"))
        loading = f"data = {call('read_table', reading.file.name, **reading.options)}.frame"
        about = f"Data: {reading.file.name}."
        formula = choose_model(model, frame, None)
        is_guess = not model.settings.texts.keys() & set(MODEL_SETTINGS)
        hint = " This is a guess; choose the columns in the sidebar." * is_guess
        self._messages.caption(f"Model: {shorten(formula, 160)}.{hint}")
        return Dataset(frame, formula, token, about, loading, is_private=True)

    def simulate(self, scenario: Scenario) -> None:
        """Offer a new sample, and make the scenario's the page's data."""
        settings = self.side.settings
        seed = settings.read("seed", self._first_seed, number_in(0, 2**31))
        self.side.button(
            "New sample",
            partial(settings.write, "seed", (seed + 1) % 2**31),
            icon=":material/casino:",
            width="stretch",
        )
        self.seed = seed
        self.data = self._remember(
            "frame", (scenario, seed), lambda: simulated_dataset(scenario, seed)
        )

    def focus(self, design: Design, usual: str | None = None) -> Focus:
        terms = design.names[design.has_intercept :] or design.names
        term = terms[0]
        if len(terms) > 1 and self.data.truth is None:
            term = self._focus_slot.choice("term", "Coefficient to watch", terms, usual)
        parts = next(
            (
                t
                for t, own in zip(
                    design.formula.terms, design.encoder.term_columns().values(), strict=False
                )
                if term in own
            ),
            (),
        )
        within = [
            name
            for name in continuous_predictors(design)
            if any(name in part.columns for part in parts)
        ]
        return Focus(term, next(iter(within), None))

    def keep(self, name: str, compute: Callable[[], Value], *depends_on: Hashable) -> Value:
        """Compute once for this table, model and `depends_on`, however often the page reruns."""
        return self._remember(name, (self.data.token, self.data.formula, depends_on), compute)

    def kept(self, name: str, *depends_on: Hashable) -> Any:
        """What `keep` holds under this name, if it is still current."""
        key, value = self.session.results.get(name, (None, None))
        return value if key == (self.data.token, self.data.formula, depends_on) else None

    def hand_on(self, address: str, settings: Mapping[str, object], planted: str | None) -> None:
        """Open another page on this data and model. `planted` names the scenario, if it is one."""
        session = self.session
        link = {name: as_texts(value) for name, value in settings.items()}
        link |= {
            name: texts
            for name, texts in self.main.settings.texts.items()
            if name in MODEL_SETTINGS
        }
        if planted == address:
            link = {"seed": [str(self.seed)]}
        elif self.data.is_private:
            link["data"] = [MINE]
        else:
            table = sample_name(planted, self.seed) if planted else session.table
            link |= {"data": [EXAMPLE], "example": [table]}
        session.follow(link, address)
        st.switch_page(session.pages[address])

    def fit(self, name: str, compute: Callable[[], Value], *depends_on: Hashable) -> Value:
        """`keep`, with a spinner if the table is large. Not for use inside a tab."""
        if len(self.data.frame) < _LARGE_TABLE:
            return self.keep(name, compute, *depends_on)
        with self._messages.place, st.spinner("Fitting…"):
            return self.keep(name, compute, *depends_on)

    def _remember(self, name: str, key: Any, compute: Callable[[], Value]) -> Value:
        results = self.session.results
        held = results.get(name)
        if held is None or held[0] != key:
            results.pop(name, None)
            held = results[name] = key, compute()
        value: Value = held[1]
        return value

    def show(self, headline: Part, tabs: Mapping[str, Part], code: Callable[[], Code]) -> None:
        """The headline, then the open tab alone."""
        if not self._stage.is_asking:
            top = self.main.within(self.main.place.container())
            titles = [*tabs, "How it works", "Download"]
            chooser = self.main.within(self.main.place, self.session.general)
            key, title = chooser.synchronise("tab", titles[0], one_among(titles))
            if title != self._stage.evidence_tab:
                with top.guarded():
                    headline(top)
            opened = self.main.place.tabs(titles, key=key, on_change="rerun")[titles.index(title)]
            self._show_tab(self.main.within(opened), title, {"": headline, **tabs}, code)
        rejected = [
            n for s in (self.session.general, self.main.settings) for n in s.take_rejected()
        ]
        if rejected:
            self._messages.alert(
                f"The link's {listing(rejected)} could not be used, so the default is shown."
            )

    def _show_tab(
        self, view: Screen, title: str, parts: Mapping[str, Part], code: Callable[[], Code]
    ) -> None:
        with view.guarded():
            if title == "How it works":
                view.place.container(key="account").markdown(how_it_works(self.entry.address))
            elif title == "Download":
                show_downloads(view, self.entry, self.data, parts, code())
            else:
                parts[title](view)
