"""Each method page's one-click questions, and its account of the method."""

import tomllib
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from urllib.parse import parse_qs

from corrreg_core.ui import markup
from corrreg_core.ui.screen import Screen
from corrreg_core.ui.settings import number_in, one_among

_FOLDER = Path(__file__).with_name("lessons")


@dataclass(frozen=True)
class Lesson:
    """`link` sets the page up, and `right` is the place of the right one of the `choices`."""

    title: str
    link: str
    question: str
    choices: list[str]
    right: int
    why: str


@dataclass(frozen=True)
class Stage:
    """While a question is asked the results stay hidden. Then `evidence_tab` leads the page."""

    is_asking: bool = False
    evidence_tab: str | None = None


@cache
def lessons(address: str) -> dict[str, Lesson]:
    everything = tomllib.loads((_FOLDER / "questions.toml").read_text("utf-8"))
    return {name: Lesson(**fields) for name, fields in everything.get(address, {}).items()}


@cache
def how_it_works(address: str) -> str:
    return (_FOLDER / f"{address}.md").read_text("utf-8")


def show_lessons(view: Screen) -> Stage:
    """Offer the questions, and ask or answer the one that is open."""
    session, offered = view.session, lessons(view.session.address)
    if not offered:
        return Stage()
    general = session.general
    row = view.within(
        view.place.container(horizontal=True, vertical_alignment="center", key="lessons")
    )
    row.place.markdown("Predict first:", width="content")
    for name, lesson in offered.items():
        row.button(
            lesson.title, partial(session.follow, {**parse_qs(lesson.link), "lesson": [name]})
        )
    name = general.read("lesson", "", one_among(list(offered)))
    if not name:
        return Stage()

    lesson = offered[name]
    guess = general.read("guess", -1, number_in(0, len(lesson.choices) - 1))
    box = view.within(view.place.container(border=True, key="lesson"))
    if guess < 0:
        box.html(markup.block("headline", lesson.question))
        buttons = box.within(box.place.container(horizontal=True))
        for place, choice in enumerate(lesson.choices):
            buttons.button(choice, partial(general.write, "guess", place), type="primary")
        buttons.button("Skip the question", partial(close_lesson, view), type="tertiary")
        return Stage(is_asking=True)
    right = lesson.choices[lesson.right]
    verdict = (
        f"Right: “{right}”."
        if guess == lesson.right
        else f"You said “{lesson.choices[guess]}”. The answer is “{right}”."
    )
    line = box.within(box.place.container(horizontal=True, wrap=False))
    line.html(
        markup.block("caption", lesson.question) + markup.block("text", f"{verdict} {lesson.why}")
    )
    line.button("Close", partial(close_lesson, view), type="tertiary")
    return Stage(evidence_tab=parse_qs(lesson.link).get("tab", [None])[0])


def close_lesson(view: Screen) -> None:
    for name in ("lesson", "guess"):
        view.session.general.write(name, None)
