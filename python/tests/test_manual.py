"""Runs the notebook, and the Python of the README and the manual."""

import os
import re

import nbclient
import nbformat
import pytest
from support import SOURCE, python


def executed(notebook):
    nbclient.NotebookClient(notebook, timeout=300).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@pytest.fixture
def inline_figures(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page):
    blocks = re.findall(r"^```python\n(.*?)^```", (SOURCE / page).read_text(), re.M | re.S)
    assert blocks
    for text in blocks:
        python(text.replace(", 1000)", ", 12)"))  # A million cells take minutes.


def test_the_notebook_goes_from_equations_to_a_figure(inline_figures):
    notebook = nbformat.read(SOURCE / "examples/tour.ipynb", as_version=4)
    # Only cells on the Hopf line itself may differ, and at most one in each row lies on it.
    notebook.cells.append(nbformat.v4.new_code_cell("assert agreement >= 1 - 1/128"))
    outputs = executed(notebook)
    kinds = {kind for output in outputs for kind in output.get("data", {})}
    assert {"text/latex", "text/html", "image/png"} <= kinds
    assert [output.text for output in outputs if output.output_type == "stream"] == []
    assert os.path.exists("prey.pdf")


def test_a_notebook_gets_a_progress_bar_that_goes_away():
    study = "shoal.simulate('lorenz', vary={'rho': '20:30:64'}, dt=0.001, time=3e4, at=[3e4]);"
    shown = []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, cell, index):
            shown.append(message["content"].get("data", {}).get("text/html"))
            return super().process_message(message, cell, index)

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("import shoal\n" + study)])
    Client(notebook, timeout=300).execute()
    bars = [text for text in shown if text is not None]
    assert "<progress" in bars[0]
    assert bars[-1] == ""
