"""Writes reference.md from the registry."""

from pathlib import Path

from framework import Registry
from framework.output.catalogue import LISTINGS

PAGE = Path(__file__).with_suffix(".md")


def page() -> str:
    registry = Registry()
    lines = [
        "# Reference",
        "",
        "`make docs` writes this page from the registry. `eqpricer list` prints the same.",
    ]
    for name, listing in LISTINGS.items():
        header, rows = listing(registry)
        lines += ["", f"## {name.title()}", "", f"| {' | '.join(header)} |", "|---" * len(header) + "|"]
        lines += [f"| {' | '.join(cell.replace('|', '&#124;') for cell in row)} |" for row in rows]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
