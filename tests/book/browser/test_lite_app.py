"""The built JupyterLite on loopback. Editing and saving a notebook need no Pyodide."""

import functools
import json
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

pytestmark = pytest.mark.browser
HTML = Path(__file__).parents[3] / "_build/html"
NAME, ANSWER = "lab-scanner.ipynb", "my_answer = 6 * 7"
SAVED = """async ([path, text]) => {
    for (let tries = 0; tries < 300; tries++) {
        const file = await window.jupyterapp.serviceManager.contents.get(path, {content: true});
        if (JSON.stringify(file.content).includes(text)) return true;
        await new Promise(resolve => setTimeout(resolve, 200));
    }
}"""


@pytest.fixture
def address(missing):
    if not (HTML / "lite").is_dir():
        missing("the book is not built: run `make book` first")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=HTML)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/lite/lab/index.html"
        server.shutdown()


def test_work_is_there_after_a_reload_and_can_be_downloaded(page, address):
    page.goto(f"{address}?path={NAME}")
    page.locator(".jp-CodeCell .cm-content", has_text="piplite").fill(ANSWER)
    assert page.evaluate(SAVED, [NAME, ANSWER])
    page.wait_for_function("name => location.search.includes(name)", arg=NAME)

    page.reload()
    page.locator(".jp-CodeCell", has_text=ANSWER).wait_for()
    page.get_by_role("menuitem", name="File", exact=True).click()
    with page.expect_download() as download:
        page.locator(".lm-Menu [data-command='docmanager:download']").click()
    assert download.value.suggested_filename == NAME
    cells = json.loads(download.value.path().read_bytes())["cells"]
    assert "".join(cells[0]["source"]) == ANSWER
