"""Show an object as a small table: HTML in Jupyter, and aligned text elsewhere."""

from html import escape

Table = tuple[str, list[str], list[list[str]]]  # a caption, the header, and the rows


class Tabular:
    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        caption, header, rows = self._table()
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in [header, *rows]]
        return "\n".join([caption, *lines] if rows else [caption])

    __str__ = __repr__  # a subclass with a repr of its own still prints as a table

    def _repr_html_(self) -> str:
        caption, header, rows = self._table()

        def line(tag: str, cells: list[str]) -> str:
            style = "text-align:right;padding:1px 8px;line-height:1.5"
            inner = "".join(f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{inner}</tr>"

        body = "".join(line("td", row) for row in rows)
        table = f'<table style="margin-left:0"><thead>{line("th", header)}</thead>{body}</table>'
        return f"<p>{escape(caption)}</p>{table if rows else ''}"
