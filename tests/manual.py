"""Running the examples of a page of the manual."""

import re
import shlex
import sys
from types import ModuleType

from framework import load_environment, load_trades
from framework.cli import main
from framework.inputs.documents import read_document

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_examples(page, folder, monkeypatch):
    """In order, in `folder`. A YAML or CSV block is saved under the name in its first line."""
    monkeypatch.chdir(folder)
    module = ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    text, unused = page.read_text(encoding="utf-8"), []
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(compile(code, str(page), "exec"), module.__dict__)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("eqpricer "):
                    assert main(shlex.split(line, comments=True)[1:]) == 0, line
        elif language in ("yaml", "csv"):
            heading, _, content = code.partition("\n")
            assert re.fullmatch(r"# [\w.-]+\.(yaml|csv)", heading), "start the block with its file's name"
            (path := folder / heading[2:]).write_text(content, encoding="utf-8")
            if language == "yaml" and text.count(path.name) == 1:
                unused.append(path)
    for path in unused:  # shown but not used by an example; it must load all the same
        (load_trades if isinstance(read_document(path), list) else load_environment)(path)
