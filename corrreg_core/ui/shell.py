"""The script that Streamlit runs for every page: navigation, style, errors and the address."""

import streamlit as st

from corrreg_core.errors import CorrRegError
from corrreg_core.ui import markup
from corrreg_core.ui.catalog import ASSETS, ENTRIES
from corrreg_core.ui.janitor import watch
from corrreg_core.ui.page import NothingToShow
from corrreg_core.ui.process import prepare_process
from corrreg_core.ui.session import Session

prepare_process()
pages = {
    address: st.Page(entry.script, title=entry.title, url_path=address, default=address == "home")
    for address, entry in ENTRIES.items()
}
current = st.navigation(list(pages.values()), position="top")
st.set_page_config(f"{current.title} · CorrReg", str(ASSETS / "icon.svg"), layout="wide")
st.html(markup.STYLE)

session = Session.current()
session.pages = pages
watch(session)
session.enter(
    current.url_path or "home", {name: st.query_params.get_all(name) for name in st.query_params}
)
address_slot = st.container(key="address")
try:
    current.run()
except CorrRegError as error:
    session.error_place.error(markup.as_markdown(str(error)))
except NothingToShow:
    pass
session.finish_run()
address_slot.html(
    markup.page_script(session.query(), to_top=session.has_arrived), unsafe_allow_javascript=True
)
