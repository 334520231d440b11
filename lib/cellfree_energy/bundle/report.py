"""The executed notebooks and the docs as linked HTML pages that need no network and no scripts."""

import base64
import re
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from jinja2 import pass_context
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from ..files.atomic import write_atomically
from .documents import documents

PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title} · cellfree-energy</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{style}</style></head>
<body><nav>{menu}</nav><main>{body}</main></body></html>
"""
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; margin: 0; color: #1a1a1a; background: white }
nav { background: #f0f2f4; padding: .6em 1em; display: flex; flex-wrap: wrap; gap: 0 1.2em }
main { max-width: 60em; margin: auto; padding: 0 1em 3em }
a { color: #0060a0 } img { max-width: 100%; height: auto } .prompt, .anchor-link { display: none }
pre { overflow-x: auto; font-size: 13px; margin: .5em 0 }
.highlight { background: #f7f7f7; padding: .1em .7em; margin: .6em 0 }
.output_subarea, math[display=block] { overflow: auto hidden } math[display=block] { margin: 1em 0 }
table { border-collapse: collapse; border: 0; margin: .8em 0; font-size: 14px }
td, th { border: 0; border-bottom: 1px solid #ddd; padding: .25em .6em; text-align: left }
.dataframe td { text-align: right }
""" + HtmlFormatter().get_style_defs(".highlight")
MENU = {"README": "Overview", "claims": "The paper's claims", "index": "Notebooks"}


class _Renderer(IPythonRenderer):
    """Equations become MathML, pictures are embedded, and links stay within the report."""

    source: Path
    pages: list[Path]

    def inline_math(self, body: str) -> str:
        return convert(body)

    def block_math(self, body: str) -> str:
        return convert(body, display="block")

    def link(self, text: str, url: str, title: str | None = None) -> str:
        if re.match(r"https?:|#", url):
            return super().link(text, url, title)
        target = (self.source.parent / url.partition("#")[0]).resolve()
        return super().link(text, f"{target.stem}.html", title) if target in self.pages else text

    def image(self, text: str, url: str, title: str | None = None) -> str:
        data = base64.b64encode((self.source.parent / url).read_bytes()).decode()
        return f'<img alt="{escape(text)}" src="data:image/png;base64,{data}">'


class _Exporter(HTMLExporter):
    renderer = _Renderer(escape=False)

    @pass_context
    def markdown2html(self, context: Any, source: str) -> str:
        return MarkdownWithMath(renderer=self.renderer).render(source)


def _notebook(source: Path, root: Path) -> Any:
    """A doc as one cell. For a notebook, its run by `make figures`, unless the code has changed."""
    if source.suffix == ".md":
        text = re.sub(r"<!--.*?-->", "", source.read_text(encoding="utf-8"))
        return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])

    def cells(notebook: Any) -> list[str]:
        own = (c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", []))
        return [cell.source for cell in own]

    preview, path = nbformat.read(source, 4), root / "figures/notebooks" / source.name
    full = nbformat.read(path, 4) if path.exists() else preview
    return full if cells(full) == cells(preview) else preview


def write_report(root: Path, out: Path) -> Path:
    """Write a page for each doc and notebook of the checkout `root`, and return the first."""
    root = root.resolve()
    exporter = _Exporter(template_name="basic")
    pages = exporter.renderer.pages = [*documents(root), *sorted(root.glob("notebooks/*.ipynb"))]
    menu = "".join(f'<a href="{name}.html">{label}</a>' for name, label in MENU.items())
    for source in pages:
        exporter.renderer.source = source
        body, _ = exporter.from_notebook_node(_notebook(source, root))
        page = PAGE.format(title=escape(source.stem), style=STYLE, menu=menu, body=body)
        write_atomically(out / f"{source.stem}.html", page.encode())
    return out / "index.html"
