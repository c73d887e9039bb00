"""A fitted model as HTML. Every name passes through `escape`."""

from html import escape
from typing import Any

import numpy as np

from smkl._model.summary import certificate_line, head_line, named_weights

_MOST_ROWS = 20


def _row(name: str, weight: float, largest: float) -> str:
    bar = f'<div style="background:#1f77b4;height:0.8em;width:{10 * weight / largest:.2f}em"></div>'
    cell = '<td style="text-align:left;max-width:30em;overflow-wrap:anywhere">'
    return f"<tr>{cell}{escape(name)}</td><td>{weight:.3g}</td><td>{bar}</td></tr>"


def as_html(model: Any) -> str:
    kind, names, table = named_weights(model)
    weights = table.mean(axis=0)
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    rows = [_row(names[j], weights[j], weights.max()) for j in order[:_MOST_ROWS]]
    if len(order) > _MOST_ROWS:
        rows.append(f'<tr><td style="text-align:left">and {len(order) - _MOST_ROWS} more</td></tr>')
    # The classes keep MathJax from reading dollar signs in names.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(head_line(model))}</b></p>'
        f'<table><tr><th style="text-align:left">{kind}</th><th>weight</th><th></th></tr>'
        f"{''.join(rows)}</table><p>{escape(certificate_line(model))}</p></div>"
    )
