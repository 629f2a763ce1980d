"""HTML for text, tables and interval strips. Every piece of text is escaped here."""

import base64
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from corrreg_core.figures.chart import Span
from corrreg_core.figures.style import Style, style_of
from corrreg_core.formatting import number
from corrreg_core.ui.catalog import ASSETS

STYLE = f"<style>{(ASSETS / 'style.css').read_text('utf-8')}</style>"
_PICKING = (ASSETS / "picking.js").read_text("utf-8")
_SET_APART = re.compile(r"\b[pρ] (?:=|&lt;) −?[0-9.]+[0-9]|~")
Formats = Mapping[str, Callable[[Any], str]]


def as_markdown(text: str) -> str:
    """Text for the few Streamlit elements that insist on Markdown."""
    # Links, emoji, icons and arrows are made after unescaping; a word joiner breaks them up.
    joined = re.sub(r"(:(?=\S)|@|www(?=\.)|[-<>~](?=[-=>]))", "\\1\u2060", " ".join(text.split()))
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", joined)


def _set_apart(match: re.Match[str]) -> str:
    # In the text font a formula's tilde passes for a minus sign.
    return f'<span class="cr-{"tilde" if match[0] == "~" else "together"}">{match[0]}</span>'


def block(kind: str, text: str, tag: str = "p") -> str:
    return f'<{tag} class="cr-{kind}">{_SET_APART.sub(_set_apart, escape(text))}</{tag}>'


def answer(headline: str, detail: str, tone: str) -> str:
    return (
        f'<div class="cr-answer cr-{tone}" '
        f'role="status">{block("headline", headline)}{block("detail", detail)}</div>'
    )


def bullets(items: Sequence[str]) -> str:
    return f'<ul class="cr-notes">{"".join(block("item", item, "li") for item in items)}</ul>'


def checklist(items: Sequence[tuple[str, str]]) -> str:
    """Titles, grouped under their states: "found", "borderline", "not found" or "not checked"."""
    lines = []
    for state in ("found", "borderline", "not found", "not checked"):
        if titles := [title.lower() for title, own in items if own == state]:
            name = f'<b class="cr-{state.replace(" ", "-")}">{state.capitalize()}:</b>'
            lines.append(f'<p class="cr-text">{name} {escape(", ".join(titles))}.</p>')
    return "".join(lines)


_GLYPHS = {"circle": "●", "circle-open": "○", "square": "■", "diamond": "◆", "star": "★", "x": "✖"}
_DASHES = {"solid": "", "dot": "3 3", "dash": "8 5", "longdash": "14 5"}


def legend(keys: Mapping[str, tuple[str, Style]]) -> str:
    def swatch(kind: str, style: Style) -> str:
        if kind != "line":
            glyph = _GLYPHS.get(style.symbol if kind == "point" else "square", "●")
            return f'<b style="color:{style.colour}">{glyph}</b>'
        stroke = (
            f'stroke="{style.colour}" stroke-width="3" '
            f'stroke-dasharray="{_DASHES.get(style.dash, "10 3 3 3")}"'
        )
        return picture(
            '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 26 6"><path d="M0 3H26" '
            f"{stroke}/></svg>",
            "",
        )

    entries = (f"<span>{swatch(*key)} {escape(name)}</span>" for name, key in keys.items())
    return f'<div class="cr-legend">{"".join(entries)}</div>'


def picture(svg: str, description: str) -> str:
    source = base64.b64encode(svg.encode()).decode()
    return (
        f'<img class="cr-picture" alt="{escape(description)}" '
        f'src="data:image/svg+xml;base64,{source}">'
    )


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    return number(value) if isinstance(value, float) else str(value)


def table(frame: pd.DataFrame, formats: Formats) -> str:
    names = frame.columns.tolist()
    head = "".join(f"<th>{escape(str(name))}</th>" for name in [frame.index.name or "", *names])
    writers = [formats.get(name, _cell) for name in names]
    rows = (
        f'<tr><th scope="row">{escape(str(label))}</th>'
        + "".join(
            f"<td>{escape(write(value))}</td>" for write, value in zip(writers, values, strict=True)
        )
        + "</tr>"
        for label, values in zip(
            frame.index.tolist(), frame.to_numpy(dtype=object).tolist(), strict=True
        )
    )
    return (
        "<div "
        f'class="cr-table"><table><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody></table></div>'
    )


@dataclass(frozen=True)
class Interval:
    method: str
    estimate: float
    lower: float = float("nan")
    upper: float = float("nan")

    def covers(self, value: float) -> bool:
        return self.lower <= value <= self.upper

    @property
    def width(self) -> float:
        return self.upper - self.lower


def strip(title: str, intervals: Sequence[Interval], truth: float | None, span: Span) -> str:
    """Estimates and their intervals on one scale. Plain HTML redraws far faster than a chart."""

    def at(value: float) -> float:
        return float(np.clip(100 * (value - span[0]) / (span[1] - span[0]), 0, 100))

    mark = "" if truth is None else f'<i class="cr-truth" style="left:{at(truth):.1f}%"></i>'
    rows = []
    for each in [*intervals, *([] if truth is None else [Interval("Truth", truth)])]:
        colour, ends, bar = style_of(each.method).colour, "", ""
        if np.isfinite(each.width):
            ends = f"{number(each.lower)} to {number(each.upper)}"
            size = f"left:{at(each.lower):.1f}%;width:{at(each.upper) - at(each.lower):.1f}%"
            bar = f'<i class="cr-bar" style="{size};background:{colour}"></i>'
        dot = f'<i class="cr-dot" style="left:{at(each.estimate):.1f}%;background:{colour}"></i>'
        rows.append(
            f'{block("method", each.method, "span")}<span class="cr-track" '
            f'title="{ends}">{mark}{bar}{dot}</span>'
            + block("value", number(each.estimate), "span")
        )
    dense = " cr-dense" * (len(rows) > 6)
    return f'{block("title", title)}<div class="cr-strip{dense}">{"".join(rows)}</div>'


def page_script(query: str, *, to_top: bool) -> str:
    """Replaces the address in place; `st.query_params` would add a history entry for each move."""
    tail = json.dumps(f"?{query}" if query else "")
    # Only a changed script runs again, and Streamlit may have cleared the address in between.
    replace = f"history.replaceState(history.state, '', location.pathname + {tail}); // {uuid4()}"
    scroll = "document.querySelector('[data-testid=stMain]')?.scrollTo(0, 0);" * to_top
    return f"<script>{scroll}{replace}\n{_PICKING}</script>"
