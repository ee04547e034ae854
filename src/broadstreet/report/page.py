"""Self-contained HTML pages.

A page is a template that extends `base.html` and arranges the macros of `parts.html`.
"""

import base64
import hashlib
import html
import re
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from broadstreet._version import __version__

# Dates, options and p-values, which a browser would break at a hyphen or a space.
_UNBROKEN = re.compile(r"(\b\d{4}-W?\d\d(?:-\d\d)?\b|--[a-z][a-z-]*|\bp [=≤>] \d[\d.]*(?:e-\d+)?)")
_SHORT = 16  # characters; a text no longer than this is kept on one line


def render(template: str, *, title: str, hide_below: int | None = None, **context: Any) -> str:
    """Fill in a template. `hide_below` marks the page as public; it hides nothing itself."""
    page = _environment().get_template(template)
    return page.render(title=title, hide_below=hide_below, **context)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("broadstreet.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    scripts = [get_plotlyjs().replace("\r\n", "\n"), _asset("report.js")]
    environment.globals.update(
        version=__version__,
        stylesheet=Markup(_asset("report.css")),
        scripts=[Markup(script) for script in scripts],
        policy=_policy(scripts),
    )
    environment.filters.update(chart=_chart, unbroken=_unbroken)
    return environment


def _asset(name: str) -> str:
    return (files("broadstreet.report") / "templates" / name).read_text(encoding="utf-8")


def _policy(scripts: list[str]) -> str:
    """Forbid every request, and every script but ours."""
    digests = (base64.b64encode(hashlib.sha256(text.encode()).digest()) for text in scripts)
    allowed = " ".join(f"'sha256-{digest.decode()}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )


def _unbroken(text: str) -> Markup:
    kept = Markup('<span class="unbroken">{}</span>')
    if len(text) <= _SHORT and re.search("[ -]", text):
        return kept.format(text)
    parts = enumerate(_UNBROKEN.split(text))
    return Markup().join(kept.format(part) if at % 2 else part for at, part in parts)


def _chart(figure: go.Figure) -> dict[str, Any]:
    """Take out the title and caption, which wrap better as HTML, and embed the rest."""
    meta = figure.layout.meta if isinstance(figure.layout.meta, dict) else {}
    return {
        "title": html.unescape(re.sub(r"<[^>]*>", " ", figure.layout.title.text or "")),
        "caption": meta.get("caption", ""),
        "is_map": "scale" in meta,
        "half": meta.get("half", False),
        "height": figure.layout.height or 340,
        "json": Markup(figure.to_json().replace("<", "\\u003c")),
    }
