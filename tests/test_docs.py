"""The examples in the docs run, page by page and in order, and print what the pages show.

A `toml` or `python` block that begins with `# NAME` is that file. Each line of an `sh` block is a
command, and a `text` block after it holds lines of its output. `bash` blocks install, or take long.
"""

import re
import shlex
import shutil
from dataclasses import replace

import pytest
from running import ROOT, whrelay

from whrelay_sim.model.history import Kind
from whrelay_sim.scenario.network import topology
from whrelay_sim.scenario.schema import models
from whrelay_sim.scenario.schema import tables as schema
from whrelay_sim.trace.schema import OUTCOMES, TABLES, Columns

PAGES = [ROOT / "README.md", ROOT / "traces" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.MULTILINE | re.DOTALL)
EXAMPLES = {page: BLOCK.findall(page.read_text("utf-8")) for page in PAGES}
COMPILE_KERNELS = {"extending.md", "hardware.md", "literature.md", "plots.md"}


def name_of(page):
    return str(page.relative_to(ROOT))


def run_commands(lines, shown):
    printed = ""
    for program, *arguments in filter(None, (shlex.split(line, comments=True) for line in lines)):
        # Where no output is shown, a short run will do.
        short = ["--set", "blocks=500"] * (arguments[0] == "run" and not shown)
        ran = whrelay(*arguments, *short)
        assert (program, ran.code) == ("whrelay", 0), ran.err
        printed += ran.out
    assert set(shown.splitlines()) <= {line.rstrip() for line in printed.splitlines()}


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if page.name in COMPILE_KERNELS else [])
        for page, blocks in EXAMPLES.items()
        if {"sh", "python"} & {block[0] for block in blocks}
    ],
    ids=name_of,
)
def test_examples(page, tmp_path, monkeypatch):
    for folder in "scenarios", "traces/examples":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    for language, code, shown in EXAMPLES[page]:
        if file := re.match(r"# (\S+\.(?:toml|py|csv))\n", code):
            (tmp_path / file[1]).write_text(code, "utf-8")
        if language == "toml":
            assert (ran := whrelay("check", file[1])).code == 0, ran.err
        elif language == "python" and not file:
            exec(code, {"__name__": "example"})
        elif language == "sh":
            run_commands(code.splitlines(), shown)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def words_in_code(*pages):
    text = " ".join((ROOT / "docs" / page).read_text("utf-8") for page in pages)
    return set(re.findall(r"\w+", " ".join(re.findall(r"(?<!`)`([^`\n]+)`", text))))


def test_every_scenario_key_is_documented():
    tables = [each for each in vars(schema).values() if hasattr(each, "model_fields")]
    tables += [
        each for kinds in (*models.MODELS.values(), topology.TOPOLOGIES) for each in kinds.values()
    ]
    keys = {key for table in tables for key in table.model_fields}
    assert keys <= words_in_code(*(page.name for page in ROOT.glob("docs/*.md")))


def test_every_column_of_a_trace_is_documented():
    every = Columns([], ["RELAY"], True, True, ambient=True, splits=True, many_rates=True)
    every = replace(every, of_a_scheme=True)
    columns = {name for table in TABLES for name in every.schema(table).names}
    assert {*columns, *OUTCOMES, *Kind} <= words_in_code("trace-format.md")


def test_every_function_that_compiles_is_documented():
    from whrelay_sim.engines.compiled.translation.constructs import FUNCTIONS

    names = {each.__name__ for each in FUNCTIONS} - {"absolute", "amax", "amin"}
    assert names <= words_in_code("extending.md")
