"""Gives the site its home page, which is the README, and its API reference."""

from __future__ import annotations

import ast
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
# Each public name goes under the first heading whose module holds it.
HEADINGS = {
    "The regressor": "_interfaces.scikit.regressor",
    "The classifier": "_interfaces.scikit.classifier",
    "Scorers": "_interfaces.scikit",
    "R-style functions": "_interfaces.r_style",
    "Tuning": "_interfaces.tuning",
    "Your own models": "_interfaces.sampler",
    "The fit and its predictions": ("_fit", "_families.rows"),
    "Responses": ("_data", "_families"),
    "Scores and analysis": "_analysis",
    "Plots": "_plots",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    home = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=home))
    files.append(File.generated(config, "reference.md", content=reference()))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return markdown.replace("](../README.md", "](index.md")


def reference() -> str:
    sections: dict[str, list[str]] = {heading: [] for heading in HEADINGS}
    for node in ast.parse((ROOT / "addivortes" / "__init__.pyi").read_bytes()).body:
        if isinstance(node, ast.ImportFrom):
            module = str(node.module).removeprefix("addivortes.")
            heading = next(name for name, start in HEADINGS.items() if module.startswith(start))
            sections[heading].append(f"::: addivortes.{node.names[0].name}\n\n")
    body = "".join(f"## {heading}\n\n{''.join(names)}" for heading, names in sections.items())
    return f"# API reference\n\nImport these from `addivortes`. R has its own help pages.\n\n{body}"
