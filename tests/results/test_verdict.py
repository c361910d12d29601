"""Doubts that arise far from the verdict must reach it."""

from dataclasses import replace

import pytest
from small_run import small_analysis

from rgsbayes.inference.search import starts


def small(folder, changes=None):
    return small_analysis(folder, {"uncertainties": "none"} | (changes or {}))


@pytest.mark.parametrize("command", ["fit", pytest.param("run", marks=pytest.mark.slow)])
def test_a_peak_that_only_one_search_reaches_is_a_warning(tmp_path, monkeypatch, command):
    find, found = starts.find_modes, []

    def lucky_once(*arguments):
        found.append(modes := find(*arguments) if not found else found[0])
        loss = 100 * (len(found) - 1)
        return [replace(each, log_posterior=each.log_posterior - loss) for each in modes]

    monkeypatch.setattr(starts, "find_modes", lucky_once)
    analysis = small(tmp_path)
    summary = analysis.fit() if command == "fit" else analysis.run(progress=False).summary
    assert summary["verdict"] == {"level": "warning", "topics": ["input"]}
    assert any("a higher one may have been missed" in note for note in summary["notes"])


@pytest.mark.parametrize(("most", "topics"), [("5e-4", []), ("2.5e-4", ["input"])])
def test_a_fit_against_a_constraint_is_a_warning(tmp_path, most, topics):
    """The true flux is 3e-4, and its error 0.2e-4."""
    fit = small(tmp_path, {"model.constraints": [f"line.flux < {most} ph/cm2/s"]}).fit()
    assert fit["verdict"]["topics"] == topics
    assert any("against the constraint" in note for note in fit["notes"]) == bool(topics)
