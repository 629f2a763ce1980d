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


@cache
def lessons(address: str) -> dict[str, Lesson]:
    everything = tomllib.loads((_FOLDER / "questions.toml").read_text("utf-8"))
    return {name: Lesson(**fields) for name, fields in everything.get(address, {}).items()}


@cache
def how_it_works(address: str) -> str:
    return (_FOLDER / f"{address}.md").read_text("utf-8")


def show_lessons(view: Screen) -> bool:
    """Offer the questions.

    Returns whether one awaits a guess, so that the results must stay hidden.
    """
    session, offered = view.session, lessons(view.session.address)
    if not offered:
        return False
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
        return False

    lesson = offered[name]
    guess = general.read("guess", -1, number_in(0, len(lesson.choices) - 1))
    box = view.within(view.place.container(border=True, key="lesson"))
    if guess < 0:
        box.html(markup.block("headline", lesson.question))
    else:
        verdict = "Right" if guess == lesson.right else "Not quite"
        box.html(
            markup.block(
                "text", f"{verdict}: {lesson.choices[lesson.right].rstrip('.')}. {lesson.why}"
            )
        )
    buttons = box.within(box.place.container(horizontal=True))
    for place, choice in enumerate(lesson.choices if guess < 0 else ()):
        buttons.button(choice, partial(general.write, "guess", place), type="primary")
    buttons.button(
        "Skip the question" if guess < 0 else "Close", partial(close_lesson, view), type="tertiary"
    )
    return guess < 0


def close_lesson(view: Screen) -> None:
    for name in ("lesson", "guess"):
        view.session.general.write(name, None)
