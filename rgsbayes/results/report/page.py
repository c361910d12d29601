"""A result as HTML. Every value is escaped, so names from users' files stay text."""

import base64
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from rgsbayes.formats.typeset import readable_unit
from rgsbayes.results.summary.estimate import doubt_of, error_text, estimate, footnotes
from rgsbayes.results.summary.modes import one_for_each_mode
from rgsbayes.results.summary.symbols import derived_symbols, symbols
from rgsbayes.results.summary.truth import truth_lines
from rgsbayes.results.summary.verdict import findings, headline


class Picture(NamedTuple):
    """A figure's ``png``, or else the ``failure`` that kept it from being drawn."""

    kind: str
    title: str
    caption: str
    name: str
    width_inches: float
    png: bytes | None
    failure: str | None


def report_page(
    title: str, summary: Mapping[str, Any], pictures: Sequence[Picture], labels: Mapping[str, str]
) -> str:
    """A whole page, which needs no other file, no script and no network."""
    return _render("report.html", summary, labels, title=title, pictures=pictures)


def notebook_display(summary: Mapping[str, Any]) -> str:
    """The verdict and the tables."""
    return _render("display.html", summary, {})


def _render(
    template: str, summary: Mapping[str, Any], labels: Mapping[str, str], **more: object
) -> str:
    environment = Environment(
        loader=PackageLoader("rgsbayes.results.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.filters["json"] = lambda content: json.dumps(content, indent=2, ensure_ascii=False)
    environment.filters["estimate"], environment.filters["error"] = estimate, error_text
    environment.filters["doubt"], environment.filters["footnotes"] = doubt_of, footnotes
    environment.filters["by_mode"] = one_for_each_mode
    environment.filters["unit"] = readable_unit
    environment.filters["symbol"] = lambda label: Markup(label.html)  # which escapes its text
    return environment.get_template(template).render(
        summary=summary,
        is_fit="sampler" not in summary,
        headline=headline(summary),
        findings=findings(summary),
        truth=truth_lines(summary),
        symbols=symbols(summary["parameters"], labels),
        derived_symbols=derived_symbols(summary.get("derived", {}).get("quantities", {}), labels),
        **more,
    )
