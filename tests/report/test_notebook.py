"""The example notebook, in a real kernel, and the table that a notebook shows."""

import sys

import nbformat
import pytest
from nbclient import NotebookClient
from running import ROOT, run, scenario

import whrelay_sim


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """Of each cell of the example, and then of some that a user adds."""
    home = tmp_path_factory.mktemp("notebook")
    notebook = nbformat.read(ROOT / "notebooks" / "outage.ipynb", as_version=4)
    added = "results.plot();", "from matplotlib import pyplot; pyplot.plot([1, 2]);"
    notebook.cells += map(nbformat.v4.new_code_cell, added)
    with pytest.MonkeyPatch.context() as patch:
        for name in "JUPYTER_DATA_DIR", "IPYTHONDIR":  # so that no kernel of the user's is taken
            patch.setenv(name, str(home))
        patch.delenv("MPLBACKEND", raising=False)
        NotebookClient(notebook, timeout=300, resources={"metadata": {"path": home}}).execute()
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.slow
def test_later_cells_show_their_plots_too(outputs):
    assert [["image/png" in each.data for each in cell] for cell in outputs[4:]] == [[True]] * 2


@pytest.mark.slow
def test_the_example_notebook(outputs):
    ran, plotted, compared, pivoted = outputs[:4]
    bar, table = (each.data["text/html"] for each in ran if each.output_type != "stream")
    assert bar.endswith('max="20000"></progress> 20,000 blocks, 10 of 10 points')
    assert (table.count("<tr>"), "<th>outage</th>" in table) == (11, True)
    assert not any("widgets" in each.get("text", "") for each in ran)
    assert "image/png" in plotted[0].data
    assert compared[0].text.splitlines()[0].endswith("better")
    assert "df-fixed" in pivoted[0].data["text/html"]


def test_a_scenarios_text_stays_text_in_the_table():
    made = scenario(name="<script>$x$", sweep={"seed": list(range(70))}, blocks=2)
    for results in run(made), whrelay_sim.theory(made):
        page = results._repr_html_()
        assert "&lt;script&gt;<span>$</span>x" in page
        assert page.endswith("and 10 more; to_pandas() has them all</p>")


def test_to_pandas(monkeypatch):
    results = run(scenario(blocks=50, sweep={"relay.power": ["0 dBm", "10 mW"]}))
    table = results.to_pandas()
    assert table["relay_power_dbm"].tolist() == [0.0, 10.0]
    assert table["outage_probability"].tolist() == [each.outage_probability for each in results]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="the extra `notebook`"):
        results.to_pandas()
