"""The frame of an offline page with figures."""

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources

from spanwise.report.charts import Figure

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)


def _asset(name: str) -> str:
    return (resources.files("spanwise.report") / name).read_text(encoding="utf-8")


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())


def paragraph(text: str, kind: str = "note") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def verbatim(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def folded(title: str, html: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{html}</details>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{row(header, 'th')}{''.join(row(cells, 'td') for cells in rows)}</table>"


def chart(choices: Mapping[str, Figure]) -> str:
    """A figure, with a menu if there are several."""
    options = "".join(f"<option>{escape(name)}</option>" for name in choices)
    data = json.dumps(list(choices.values()), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    menu = f'<select aria-label="Figure to show"{" hidden" * (list(choices) == [""])}>{options}</select>'
    return f'<figure>{menu}<div></div><script type="application/json">{data}</script></figure>'


def section(title: str, *parts: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{''.join(parts)}</section>"


def document(title: str, parts: Iterable[str]) -> str:
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>{escape(title)}</title><style>{_asset('page.css')}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n" + "\n".join(parts) + "\n"
        f"<script>{_plotly()}</script>\n<script>{_asset('page.js')}</script></body></html>\n"
    )
