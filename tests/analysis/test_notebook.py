"""A fit and its summary display as tables in a notebook."""

from xml.etree import ElementTree

import numpy as np

import addivortes as av

SMALL = {"m": 5, "totalMCMCIter": 60, "mcmcBurnIn": 20, "seed": 1}


def tables(shown):
    page = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
    return [[[cell.text for cell in row] for row in t.iter("tr")] for t in page.iter("table")]


def test_the_tables_hold_what_is_printed():
    x, y, _, _ = av.simulate_friedman(60, case=2, seed=1)
    fit = av.HAddiVortes(y, x, family="auto", k="auto", **SMALL)
    summary = fit.summary()
    description, acceptance, convergence = tables(summary)
    assert tables(fit) == [description]
    assert [f"  {name:<10} {text}" for name, text in description] == str(fit).splitlines()[1:]
    assert [row[0] for row in acceptance[1:]] == list(summary.acceptance.index)
    assert float(convergence[1][1]) == round(summary.convergence.r_hat_median["f"], 3)
    assert summary.advice in summary._repr_html_()


def test_labels_are_shown_as_text_not_markup():
    fit = av.AddiVortes(np.repeat(["<b>", "a&b"], 10), np.arange(20.0) ** 2, **SMALL)
    assert ["Classes", "<b>, a&b"] in tables(fit)[0]
