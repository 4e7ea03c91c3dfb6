import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path
from types import ModuleType

import pytest

from framework import load_environment, load_trades
from framework.cli import main
from framework.inputs.documents import read_document
from framework.plugins import hookspecs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize(
    "page", [each for each in PAGES if BLOCK.search(each.read_text(encoding="utf-8"))], ids=name_of
)
def test_every_example_runs(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "walkthrough", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    module = ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    unused = []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(compile(code, str(page), "exec"), module.__dict__)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("eqpricer "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line
        elif language in ("yaml", "csv"):
            heading, _, content = code.partition("\n")
            assert re.fullmatch(r"# [\w.-]+\.(yaml|csv)", heading), "start the block with its file's name"
            (path := tmp_path / heading[2:]).write_text(content, encoding="utf-8")
            if language == "yaml" and page.read_text(encoding="utf-8").count(path.name) == 1:
                unused.append(path)
    for path in unused:  # shown but not used by an example; it must load all the same
        (load_trades if isinstance(read_document(path), list) else load_environment)(path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run `make docs`"


def test_every_hook_is_documented():
    documented = re.findall(
        r"^\| `(eqpricer_\w+)`", (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert set(documented) == {name for name in vars(hookspecs) if name.startswith("eqpricer_")}
