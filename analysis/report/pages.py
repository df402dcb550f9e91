"""Results as HTML: a report that needs no other file, or a summary in a notebook."""

import base64
from collections.abc import Callable, Iterable, Mapping

import jinja2

from metrochoice.analysis.report.text import Part
from metrochoice.analysis.report.wording import p_text, significant

_MOST_ROWS = 60


def _number(value: float | None, digits: int = 2) -> str:
    if value is None or isinstance(value, jinja2.Undefined):
        return "–"
    return f"{value:z,.{digits}f}".replace("-", "−")


def render(
    template: str,
    context: Mapping[str, object],
    figures: Mapping[str, str] | None = None,
    filters: Mapping[str, Callable[..., str]] | None = None,
) -> str:
    """Fill a template, named by its path under `analysis`. All text put in it is escaped.

    `figures` holds the text of each SVG by name, for the `figure` macro.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("metrochoice.analysis", ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "digits": significant,
        "p": p_text,
        **(filters or {}),
    }
    embedded = {
        name: base64.b64encode(svg.encode("utf-8")).decode("ascii")
        for name, svg in (figures or {}).items()
    }
    environment.globals |= {"most_rows": _MOST_ROWS, "figures": embedded}
    return environment.get_template(template).render(context)


def notebook_html(parts: Iterable[Part]) -> str:
    """Return a printed summary as HTML that takes the notebook's own fonts and colours."""
    kinds = [(type(part).__name__, part) for part in parts if part]
    return render("report/notebook.html", {"parts": kinds})
