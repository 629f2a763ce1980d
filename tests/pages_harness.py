"""Running pages without a browser."""

import html
import re
from urllib.parse import parse_qs

from streamlit.testing.v1 import AppTest

from corrreg_core.ui.catalog import ASSETS, ENTRIES
from corrreg_core.ui.session import Session
from corrreg_core.ui.uploads import File

DATA_PAGES = list(ENTRIES)[1:]


def visit(address, query="", upload=None, name="mine.csv"):
    """The page as a new visitor finds it at this link, with `upload` as their file."""
    app = AppTest.from_file(ASSETS.parent / "shell.py", default_timeout=300)
    app.session_state["session"] = session = Session()
    if address != "home":
        app.run()
        session.address = ""
        app.switch_page(str(ENTRIES[address].script))
    app.query_params.update(parse_qs(query, keep_blank_values=True))
    if upload is not None:
        session.upload.offer(File(name, upload))
        app.query_params["data"] = "mine"
    return ran(app)


def ran(app):
    app.run()
    assert not app.exception, "\n".join([app.exception[0].value, *app.exception[0].stack_trace])
    return app


def markup(app):
    return " ".join(element.proto.body for element in app.get("html"))


def text(app):
    return html.unescape(
        re.sub(r"<(style|script)>.*?</\1>|<[^>]+>", " ", markup(app), flags=re.DOTALL)
    )


def alerts(elements):
    return [re.sub(r"\\(.)|\u2060", r"\1", element.value) for element in elements]


def tabs(app):
    """Open each tab in turn."""
    for title in [tab.label for tab in app.tabs]:
        app.session_state["session"].general.write("tab", title)
        ran(app)
        yield title


def control(elements, label):
    return next(element for element in elements if element.label.startswith(label))
