"""Results as a notebook meets them: printed, as a table, and as figures to restyle."""

import base64
import io
import pickle
import re
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure

from metrochoice.analysis import analyse, compare, study_analysis
from metrochoice.analysis.estimates import presentation
from metrochoice.analysis.hypotheses import catalogue
from metrochoice.analysis.hypotheses.hypothesis import Hypothesis
from metrochoice.analysis.report.figures import panels
from metrochoice.analysis.report.text import Verdict
from tests.helpers import FIXTURES, write_csv

NAMES = ["<b>a</b>", r"$\frac$", "果"]


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        (who, NAMES[j], NAMES[i], NAMES[i if rng.random() < 0.3 + 0.1 * (i - j) else j])
        for who in ("<i>p", "q", "r")
        for j, i in (rng.permutation(3)[:2] for _ in range(90))
    ]
    return write_csv(tmp_path / "t.csv", "participant,incumbent,proposal,choice", rows)


def in_report(path):
    pictures = re.findall(r'base64,([^"]+)"', path.read_text(encoding="utf-8"))
    return {base64.b64decode(one).decode("utf-8") for one in pictures}


def test_printing_gives_what_the_command_prints(cli, table, tmp_path):
    printed = cli("analyse", table, "--resamples", 99, "--out", tmp_path / "out").out
    results = analyse(table, resamples=99)
    assert "the incumbent is favoured" in " ".join(repr(results).split())
    assert printed.startswith(repr(results))


def test_notebook_form_has_the_answers_and_takes_no_name_as_markup(table):
    html = analyse(table, resamples=99)._repr_html_()
    assert re.search(r"status-quo bias\? <b>[^<]*the incumbent is favoured", html)
    assert "&lt;i&gt;p" in html
    assert "<i>" not in html


def test_summary_has_each_answer_with_the_numbers_of_the_json(table):
    results = analyse(table, resamples=99)
    summary, group = results.summary().set_index("question"), results.to_dict()["group"]
    bias, found = summary.loc["Is there a status-quo bias?"], group["unbiased"]
    assert bias[["p", "estimate", "low", "high"]].tolist() == [
        found[key] for key in ("mean_p", "s", "s_low", "s_high")
    ]
    assert summary.loc["Does the product rule hold?", "p"] == group["transitivity"]["p"]
    assert np.isnan(summary.loc["Does the model predict the final choices?", "p"])
    assert all(question in repr(results) for question in summary.index)


def test_summary_of_a_comparison_has_its_answers(table):
    results = compare(table, models="logit,probit", population="none")
    assert results.summary().iloc[0]["question"] == "Which model predicts the choices best?"
    assert results.summary().iloc[0]["answer"] in " ".join(repr(results).split())


def test_only_the_figure_asked_for_is_drawn(table, monkeypatch):
    monkeypatch.setattr(presentation, "kernel_figure", lambda _: pytest.fail("it was drawn"))
    figures = analyse(table, resamples=19).figures
    assert isinstance(figures["strengths"], Figure)
    assert figures["strengths"] is figures["strengths"]
    assert figures["strengths"]._repr_png_().startswith(b"\x89PNG")
    assert len(pickle.loads(pickle.dumps(figures["strengths"])).axes) == 1


def test_missing_figure_names_those_that_there_are(table):
    with pytest.raises(KeyError, match=r"no figure 'ddm'\. They have: strengths, kernel, cycles"):
        analyse(table, resamples=19).figures["ddm"]


@pytest.mark.filterwarnings("ignore:Glyph")
def test_report_shows_the_figures_as_they_were_restyled(table, tmp_path):
    results = analyse(table, resamples=19)
    results.figures["strengths"].axes[0].set_title("My own title")
    results.figures["strengths"].savefig(io.BytesIO(), format="pdf")
    shown = in_report(results.write(tmp_path / "out"))
    files = {path.read_text(encoding="utf-8") for path in tmp_path.glob("out/figures/*.svg")}
    assert shown == files
    assert len(files) == len(results.figures)
    restyled = (tmp_path / "out/figures/strength.svg").read_text(encoding="utf-8")
    assert "My own title" in restyled
    assert ">Strengths<" not in restyled


def test_simulated_data_stay_marked_under_a_new_title():
    results = analyse(FIXTURES / "format-3", resamples=19)
    (figure := results.figures["strengths"]).suptitle("For the paper")
    assert "Simulated data" in [text.get_text() for text in figure.texts]
    assert results.summary()["simulated"].all()


@dataclass(frozen=True)
class Count:
    pairs: int


def _count_figure(results):
    """Pairs for each participant."""
    figure, (axes,) = panels(1, 1, 2)
    axes.plot([one["effort"]["pairs"] for one in results["participants"]])
    return figure


def test_new_hypothesis_reaches_the_json_the_tables_and_the_report(table, tmp_path, monkeypatch):
    effort = Hypothesis(
        "effort",
        lambda evidence: Count(len(evidence.person.comparisons)),
        lambda people: Count(sum(one.pairs for one in people)),
        verdicts=[lambda found: Verdict("How many?", str(effort.shared(found.group.findings)), "")],
        figures={"effort": _count_figure},
    )
    for module in (catalogue, study_analysis):
        monkeypatch.setattr(module, "HYPOTHESES", (*module.HYPOTHESES, effort))
    results = analyse(table, resamples=19, jobs=1)
    assert results.to_dict()["group"]["effort"] == {"pairs": 270}
    assert results.tables["effort"]["pairs"].tolist() == [90, 90, 90]
    assert results.tables["group_effort"]["pairs"].tolist() == [270]
    assert results.summary().iloc[-1]["answer"] == "Count(pairs=270)"
    page = results.write(tmp_path / "out").read_text(encoding="utf-8")
    assert "Count(pairs=270)" in page
    assert "<figcaption>Pairs for each participant.</figcaption>" in page
