"""A real server, with simulated students in place of browsers."""

import asyncio
import io
import zipfile
from concurrent.futures import ThreadPoolExecutor

from benchmarks.room import downloads
from benchmarks.room.sites import APP, running


def test_no_download_fails_while_twenty_others_move_and_rerun():
    # Playwright keeps an event loop running in this thread, if a browser test has gone before.
    with running(APP) as site, ThreadPoolExecutor(1) as thread:
        measuring = downloads.measure(site, ["weighted"] * 2, others=20, pause=2)
        outcome = thread.submit(asyncio.run, measuring).result()

    assert not outcome.errors
    assert outcome.others.answers
    assert all(each.content for each in outcome.downloads)
    files = {each.name: each.content for each in outcome.downloads}
    assert len(outcome.downloads) == 2 * len(files)
    assert b"</html>" in files["weighted_report.html"]
    assert zipfile.ZipFile(io.BytesIO(files["weighted_tables.zip"])).namelist()
