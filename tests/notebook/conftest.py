"""One Jupyter server and one headless Chromium for all browser tests. The server has JupyterLab and Notebook 7."""

import importlib.util
import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import nbformat
import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE_MS = 90_000
SERVER_OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    "--LabApp.expose_app_in_browser=True",
    "--JupyterNotebookApp.expose_app_in_browser=True",
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]


def require(*modules):
    """Skip without Chromium or one of these modules, unless DYNNB_NEEDS_BROWSER says that they must be there."""
    missing = [name for name in modules if not importlib.util.find_spec(name)]
    if not CHROMIUM:
        missing.append("chromium")
    if missing:
        stop = pytest.fail if os.environ.get("DYNNB_NEEDS_BROWSER") else pytest.skip
        stop(f"needs {', '.join(missing)}")


@dataclass
class Server:
    url: str
    token: str
    root: Path
    # JUPYTER_DATA_DIR. An extension in its `labextensions` folder is found at the next load of a page.
    data: Path


@dataclass
class Notebook:
    """A notebook that is open in a front end."""

    page: object
    path: Path
    url: str

    def load(self):
        """Open or reopen the page, and wait for the kernel."""
        self.page.goto(self.url)
        self.wait_until_idle()

    def wait_until_idle(self):
        self.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
        )

    def execute(self, command, **arguments):
        """Run a command of the front end, such as notebook:run-all-cells."""
        script = "([command, args]) => jupyterapp.commands.execute(command, args).then(() => 0)"
        self.page.evaluate(script, [command, arguments])

    def evaluate(self, code):
        """Run Python in the notebook's kernel, outside any cell, and return what it prints."""
        script = """async (code) => {
            const future = jupyterapp.shell.currentWidget.sessionContext.session.kernel.requestExecute({ code });
            let printed = "";
            future.onIOPub = ({ content }) => { printed += content.text ?? content.evalue ?? ""; };
            await future.done;
            return printed;
        }"""
        return self.page.evaluate(script, code)


@pytest.fixture(scope="session")
def jupyter(tmp_path_factory):
    require("playwright", "jupyterlab", "notebook")
    home, root = tmp_path_factory.mktemp("jupyter"), tmp_path_factory.mktemp("notebooks")
    names = "JUPYTER_RUNTIME", "JUPYTER_CONFIG", "JUPYTER_DATA"
    environment = os.environ | {f"{name}_DIR": str(home / name) for name in names}
    # JupyterLab's question about news would cover a corner of the page.
    settings = home / "JUPYTER_CONFIG/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    token = secrets.token_hex()
    command = [sys.executable, "-m", "jupyterlab", *SERVER_OPTIONS, f"--IdentityProvider.token={token}"]
    with subprocess.Popen(command, cwd=root, env=environment, stderr=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + PATIENCE_MS / 1000
            while not (found := [f for f in home.glob("JUPYTER_RUNTIME/jpserver-*.json") if f.stat().st_size]):
                assert time.monotonic() < deadline and server.poll() is None, "Jupyter did not start"
                time.sleep(0.1)
            yield Server(json.loads(found[0].read_text())["url"], token, root, home / "JUPYTER_DATA")
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def browser():
    """Chromium. Playwright keeps an event loop running, which other tests must not see, so it lasts for a module."""
    require("playwright")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture(scope="module", params=["lab", "notebook"])
def front_end(request):
    return request.param


@pytest.fixture(scope="module")
def open_notebook(jupyter, browser):
    """A function that writes these cells to a new notebook, and opens it at 1366 x 768. It runs none of them.

    `prepare` is called with the page before anything is loaded. Pages and kernels last until the module ends.
    """
    opened = []

    def open_(cells, front_end="lab", prepare=None):
        name = secrets.token_hex(4)
        path = jupyter.root / f"{name}.ipynb"
        content = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
        content.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(content, path)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE_MS)
        if prepare:
            prepare(page)
        # A workspace of its own, so that JupyterLab does not bring back the notebooks of other tests.
        route = f"lab/workspaces/{name}/tree" if front_end == "lab" else "notebooks"
        notebook = Notebook(page, path, f"{jupyter.url}{route}/{path.name}?token={jupyter.token}")
        opened.append(notebook)
        notebook.load()
        return notebook

    yield open_
    requests = browser.new_context(extra_http_headers={"Authorization": f"token {jupyter.token}"}).request
    for notebook in opened:
        notebook.page.close()
    for session in requests.get(f"{jupyter.url}api/sessions").json():
        requests.delete(f"{jupyter.url}api/sessions/{session['id']}")
