import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_runs_in_a_kernel_and_draws_its_charts(file):
    notebook = nbformat.read(file, as_version=4)
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": str(file.parent)}}).execute()

    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert any("image/png" in output.get("data", {}) for cell in cells for output in cell.outputs)
    for cell in cells:
        tags = cell.metadata.get("tags", [])
        assert any(output.output_type == "error" for output in cell.outputs) == ("raises-exception" in tags)
        texts = [output.get("text") or output.get("data", {}).get("text/plain", "") for output in cell.outputs]
        assert any("Warning" in text for text in texts) == ("warns" in tags), cell.source


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_stored_outputs_name_no_folder_and_hold_no_widget(file):
    text = file.read_text(encoding="utf-8")
    assert not re.search(r"""[\s"'(]/(?:tmp|home|root|usr|work|Users)/|site-packages|<dynnb>|widget-view""", text)


def test_the_first_notebook_opens_on_an_explorer_with_its_picture():
    first = nbformat.read(NOTEBOOKS[0], as_version=4).cells[1]
    assert "--explore" in first.source
    assert any(kind.startswith("image/") for kind in first.outputs[0].data)
