"""The front door: a point to drag, and a card for each problem."""

import numpy as np
import streamlit as st

import corrreg_core as cr
from corrreg_core.figures.sketches import check_thumbnail, thumbnail
from corrreg_core.formatting import number
from corrreg_core.ui import markup
from corrreg_core.ui.catalog import ENTRIES, METHOD_PAGES
from corrreg_core.ui.drag import Dragging
from corrreg_core.ui.panels.leverage import describe_row
from corrreg_core.ui.screen import Screen
from corrreg_core.ui.session import SIMULATED, Session
from corrreg_core.ui.uploads import labelled

ROWS = 14

session = Session.current()
view = Screen(st.container(key="body"), session.use(SIMULATED), session)
view.html(
    markup.block("page", "CorrReg: regression when the errors misbehave", "h1")
    + markup.block("question", ENTRIES["home"].question)
)

dragging = Dragging(view, ROWS)
frame = labelled(cr.simulate("outliers", n=ROWS, row=ROWS, delta=-9.0, seed=4))
frame = dragging.apply(frame, "x", "y")
row = next(reversed(dragging.moves), ROWS)

left, right = view.columns(3, 2)
lines = {}
with right.guarded():
    ols, resistant = cr.ols("y ~ x", frame), cr.robust("y ~ x", frame, "mm")
    lines = {"OLS": tuple(ols.params), "Robust fit": tuple(resistant.params)}
    right.answer("Drag any point, and watch the dashed line chase it.", describe_row(ols, row))
    right.say(
        f"Ordinary least squares (OLS) has slope {number(ols.params['x'], 2)}. The robust fit, "
        f"which discounts stray points, has {number(resistant.params['x'], 2)}."
    )
right.caption("By keyboard: Tab to the chart, move with the arrows, and change point with N and P.")
if dragging.moves:
    right.button("Put the points back", dragging.reset)
points = frame[["x", "y"]].assign(number=frame.index, marked=np.asarray(frame.index == row))
dragging.draw(left, points, ((-1.0, 16.0), (-5.0, 14.0)), lines, live="OLS", height=285)

cards = view.place.container(key="cards")
for address in ("check", *METHOD_PAGES):
    entry = ENTRIES[address]
    card = cards.container(border=True, key=f"card-{address}")
    card.html(
        markup.picture(check_thumbnail() if address == "check" else thumbnail(address), entry.title)
    )
    card.page_link(session.pages[address], label=entry.complaint, width="stretch")
