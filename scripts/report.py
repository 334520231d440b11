"""The executed notebooks and the docs as linked HTML pages that need no network and no scripts."""

import base64
import json
import os
import re
from html import escape, unescape
from pathlib import Path
from typing import Any

import nbformat
from jinja2 import pass_context
from latex2mathml.converter import convert
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from pygments.formatters import HtmlFormatter

from cellfree_energy.files.paths import write_atomically

PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>{title} · cellfree-energy</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{style}</style></head>
<body><nav>{menu}</nav><main>{body}</main></body></html>
"""
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; margin: 0; color: #1a1a1a; background: white }
nav { background: #f0f2f4; padding: .6em 1em; display: flex; flex-wrap: wrap; gap: 0 1.2em }
main { max-width: 72em; margin: auto; padding: 0 1em 3em }
a { color: #0060a0 } img { max-width: 100%; height: auto } .prompt, .anchor-link { display: none }
pre { overflow-x: auto; font-size: 13px; margin: .5em 0 }
.highlight { background: #f7f7f7; padding: .1em .7em; margin: .6em 0 }
.output_subarea, math[display=block] { overflow: auto hidden } math[display=block] { margin: 1em 0 }
table { border-collapse: collapse; border: 0; margin: .8em 0; font-size: 14px }
td, th { border: 0; border-bottom: 1px solid #ddd; padding: .25em .6em; text-align: left }
.dataframe { font-size: 12px } .dataframe td { text-align: right }
.dataframe td, .dataframe th { padding: .25em .35em; overflow-wrap: break-word }
[mathvariant=bold] { font-weight: bold; text-transform: none } /* Chromium ignores the attribute */
p img { max-width: min(100%, 52em); max-height: 48em }
""" + HtmlFormatter().get_style_defs(".highlight")
MENU = {
    "README.md": "Overview",
    "docs-claims.md": "The paper's claims",
    "notebooks-index.ipynb": "Notebooks",
}


class _Renderer(IPythonRenderer):
    """Equations become MathML, pictures are embedded, and links stay within the report."""

    source: Path
    root: Path
    linked: set[Path]

    def inline_math(self, body: str) -> str:
        return convert(body)

    def block_math(self, body: str) -> str:
        return convert(body, display="block")

    def heading(self, text: str, level: int, **_: Any) -> str:
        """With the id that GitHub gives it, which is what the docs link to."""
        words = re.sub(r"[^\w -]", "", unescape(re.sub("<.*?>", "", text)).lower())
        return f'<h{level} id="{words.replace(" ", "-")}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        if re.match(r"https?:|#", url):
            return super().link(text, url, title)
        path, mark, fragment = url.partition("#")
        target = (self.source.parent / path).resolve()
        if not (target.exists() and target.is_relative_to(self.root)):
            return text
        self.linked.add(target)
        return super().link(text, _address(target, self.root) + mark + fragment, title)

    def image(self, text: str, url: str, title: str | None = None) -> str:
        data = base64.b64encode((self.source.parent / url).read_bytes()).decode()
        return f'<img alt="{escape(text)}" src="data:image/png;base64,{data}">'


def _address(path: Path, root: Path) -> str:
    """A file's name in the report, from its whole path. Data is copied, and the rest are pages."""
    name = "-".join(path.relative_to(root).parts)
    return f"{name}.html" if path.suffix in ("", ".md", ".ipynb", ".py", ".cff") else name


class _Exporter(HTMLExporter):
    renderer = _Renderer(escape=False)

    @pass_context
    def markdown2html(self, context: Any, source: str) -> str:
        return MarkdownWithMath(renderer=self.renderer).render(source)


def _markdown(text: str) -> Any:
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])


def _notebook(source: Path, root: Path) -> Any:
    """A notebook's run by `make figures`. Failing that, its preview under the committed figures."""

    def cells(notebook: Any) -> list[str]:
        own = (c for c in notebook.cells if "injected-parameters" not in c.metadata.get("tags", []))
        return [cell.source for cell in own]

    folder = root / "figures" / source.parent.relative_to(root / "notebooks")
    preview, path = nbformat.read(source, 4), folder / "notebooks" / source.name
    provenance = folder / f"{source.stem}.provenance.json"
    if not provenance.exists():
        return preview
    saved = json.loads(provenance.read_bytes())
    drops = saved["drops"]
    if path.exists() and cells(full := nbformat.read(path, 4)) == cells(preview):
        full.cells[:0] = _markdown(
            f"*This is the run behind `figures`, on {drops} networks.*"
        ).cells
        return full
    pictures = [folder / file for file in saved["files"] if file.endswith(".png")]
    up = os.path.relpath(root, source.parent)
    preview.cells[1:1] = _markdown(
        f"## The committed result, from {drops} networks\n\n"
        + "".join(f"![{png.stem}]({up}/{png.relative_to(root)})\n\n" for png in pictures)
        + "**The rest of this page is a preview on fewer networks**, as the notebook is stored. "
        f"The [verdicts]({up}/docs/claims.md) and the [studies]({up}/docs/studies.md) rest on the "
        "result above."
    ).cells
    # Keep the heading of the parameters with its cell.
    introduction, heading, rest = preview.cells[0].source.partition("## Parameters")
    preview.cells[0].source = introduction
    preview.cells[1].source += f"\n\n{heading}{rest}"
    return preview


def _content(source: Path, root: Path) -> Any:
    if source.suffix == ".ipynb":
        return _notebook(source, root)
    if source.is_dir():
        files = (
            f"- [{file.name}]({source.name}/{file.name})" for file in sorted(source.glob("[!.]*.*"))
        )
        return _markdown("\n".join([f"# {source.name}", *files]))
    text = source.read_text(encoding="utf-8")
    if source.suffix == ".md":
        return _markdown(re.sub(r"<!--.*?-->", "", text))
    language = "python" if source.suffix == ".py" else ""
    return _markdown(f"# `{source.relative_to(root).as_posix()}`\n\n````{language}\n{text}````")


def write_report(root: Path, out: Path) -> Path:
    """Write a page for the README and the notebooks' index in `root`, and for all they lead to."""
    root, exporter = root.resolve(), _Exporter(template_name="basic")
    renderer = exporter.renderer
    renderer.root, renderer.linked = root, {root / "README.md", root / "notebooks/index.ipynb"}
    menu = "".join(f'<a href="{name}.html">{label}</a>' for name, label in MENU.items())
    done: dict[Path, bytes] = {}
    while waiting := renderer.linked - set(done):
        renderer.source = source = min(waiting)
        if _address(source, root).endswith(".html"):
            body, _ = exporter.from_notebook_node(_content(source, root))
            page = PAGE.format(title=escape(source.stem), style=STYLE, menu=menu, body=body)
            done[source] = page.encode()
        else:
            done[source] = source.read_bytes()
    for source, content in done.items():
        write_atomically(out / _address(source, root), content)
    write_atomically(out / "index.html", done[root / "README.md"])
    return out / "index.html"
