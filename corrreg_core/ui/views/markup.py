"""HTML for text, tables, interval strips and live controls. Every piece of text is escaped here."""

import base64
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from corrreg_core.analysis.verdicts.estimates import Interval
from corrreg_core.figures.chart import Span, round_ticks
from corrreg_core.figures.style import Style, style_of
from corrreg_core.formatting import number
from corrreg_core.ui.catalog import ASSETS
from corrreg_core.ui.views.nodes import Button, Slider

_SET_APART = re.compile(r"\b[pρ] (?:=|&lt;) −?[0-9.]+[0-9]|~")
Formats = Mapping[str, Callable[[Any], str]]


@cache
def style(*sheets: str) -> str:
    """The rules for content, and then those of these further sheets."""
    rules = ((ASSETS / f"{name}.css").read_text("utf-8") for name in ("style", *sheets))
    return f"<style>{''.join(rules)}</style>"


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


def alert(text: str, tone: str) -> str:
    role = "alert" if tone == "error" else "note"
    return f'<div class="cr-alert cr-{tone}" role="{role}">{block("message", text)}</div>'


def bullets(items: Sequence[str]) -> str:
    return f'<ul class="cr-notes">{"".join(block("item", item, "li") for item in items)}</ul>'


def checklist(lines: Mapping[str, str]) -> str:
    """Short lines, each led by its key in bold."""
    said = (f'<p class="cr-text"><b>{escape(k)}:</b> {escape(v)}.</p>' for k, v in lines.items())
    return f'<div class="cr-stack cr-tight">{"".join(said)}</div>' * bool(lines)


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
    writers = [formats.get(name, _cell) for name in names]
    rows = (
        [label, *(write(value) for write, value in zip(writers, values, strict=True))]
        for label, values in zip(
            frame.index.tolist(), frame.to_numpy(dtype=object).tolist(), strict=True
        )
    )
    return grid([frame.index.name or "", *names], rows)


def grid(titles: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A table of cells that are written already. Each row's first cell names it."""
    head = "".join(f"<th>{escape(str(title))}</th>" for title in titles)
    body = "".join(
        f'<tr><th scope="row">{escape(str(label))}</th>'
        f"{''.join(f'<td>{escape(str(cell))}</td>' for cell in cells)}</tr>"
        for label, *cells in rows
    )
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="cr-table">{whole}</div>'


def strip(title: str, intervals: Sequence[Interval], truth: float | None, span: Span) -> str:
    """Estimates and their intervals on one scale. Plain HTML redraws far faster than a chart."""

    def at(value: float) -> float:
        return min(max(100 * (value - span[0]) / (span[1] - span[0]), 0), 100)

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
    dense = " cr-dense" * (len(rows) > 5)
    ticks = (f'<b style="left:{at(v):.1f}%">{tick_label(v)}</b>' for v in round_ticks(span, 5))
    rows.append(f'<span></span><span class="cr-axis">{"".join(ticks)}</span>')
    return f'{block("title", title)}<div class="cr-strip{dense}">{"".join(rows)}</div>'


def indices(lines: Sequence[tuple[str, str, str]]) -> str:
    """Each index's name, its value and its adjusted value."""
    cells = (
        f"<span>{escape(name)}</span><b>{plain}</b><span>adjusted {adjusted}</span>"
        for name, plain, adjusted in lines
    )
    return f'<div class="cr-indices">{"".join(cells)}</div>' * bool(lines)


def tick_label(value: float) -> str:
    return f"{value:,.10g}".replace("-", "−") if 1e-4 <= abs(value) < 1e7 else f"{value:.6g}"


def setter(changes: Mapping[str, Sequence[str]]) -> str:
    """The attribute that makes an element change these settings when it is pressed."""
    return f'data-set="{escape(json.dumps(changes))}"'


def segments(name: str, label: str, choices: Mapping[str, str], chosen: str) -> str:
    buttons = (
        f'<button aria-pressed="{str(text == chosen).lower()}" {setter({name: [text]})}>'
        f"{escape(title)}</button>"
        for text, title in choices.items()
    )
    named = f'role="group" aria-label="{escape(label)}"'
    return f'<div class="cr-segments" {named}>{"".join(buttons)}</div>'


def _play(description: str, what: str) -> str:
    said = escape(description)
    return f'<button class="cr-play" {what} aria-label="{said}" title="{said}"></button>'


def new_sample(seed: int) -> str:
    play = _play("Play through new samples", f'data-play-seed="{seed}"')
    draw = f'<button class="cr-button" {setter({"seed": [str(seed + 1)]})}>New sample</button>'
    return f'<div class="cr-sampler">{draw}{play}</div>'


def slider(node: Slider) -> str:
    places = len(f"{node.step:g}".partition(".")[2])
    shown = node.stops[int(node.value)][1] if node.stops else f"{node.value:.{places}f}"
    stops = f' data-stops="{escape(json.dumps(node.stops))}"' * bool(node.stops)
    label, share = escape(node.label), (node.value - node.low) / ((node.high - node.low) or 1)
    return (
        f'<div class="cr-slider" data-name="{node.name}" data-places="{places}"{stops}>'
        f"<span>{label}</span><output>{escape(shown.replace('-', '−'))}</output>"
        f'<input type="range" aria-label="{label}" aria-valuetext="{escape(shown)}" '
        f'min="{node.low}" max="{node.high}" step="{node.step}" value="{node.value}" '
        f'style="--share:{share:.1%}">{_play(f"Play: sweep {node.label}", "data-play")}</div>'
    )


def button(node: Button, identity: str) -> str:
    does = f'data-action="{identity}"'
    if node.filename:
        does += f' data-file="{escape(node.filename)}"'
    inner = escape(node.label) if node.inner is None else node.inner
    named = f' aria-label="{escape(node.label)}"' * (node.inner is not None)
    tag, target = ("a", f' href="{escape(node.href)}"') if node.href else ("button", "")
    return f'<{tag} class="cr-button cr-{node.kind}" {does}{named}{target}>{inner}</{tag}>'
