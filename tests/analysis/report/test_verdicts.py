"""What is said of simulated people whose truth is known."""

from itertools import combinations, permutations

import numpy as np
import pytest

from benchmarks.simulated_people import Design
from metrochoice.analysis import Results, analyse
from metrochoice.analysis.data import Ledger
from metrochoice.analysis.hypotheses.hypothesis import Settings
from metrochoice.analysis.study_analysis import analyse_study
from tests.helpers import only, quick, write_csv

PRODUCT, SHARED = "Does the product rule hold?", "Do people share a cycle?"
BIAS, MENUS = "Is there a status-quo bias?", "Does the model predict choices from whole menus?"


def analysed(*groups, resamples=199):
    """Return the verdicts by question, and the group's JSON, for (design, people) groups."""
    rng = np.random.default_rng(0)
    people = [design.person(k, rng)[0] for design, count in groups for k in range(count)]
    analysis = analyse_study(people, Settings(resamples), Ledger(), 1, lambda *_: None)
    results = Results(analysis, {})
    return {one.question: one for one in results._verdicts()}, results.to_dict()["group"]


def test_shared_cycle_is_called_one_and_named():
    said, group = analysed((Design(3, 10, cycle=1.2, spread=0), 12))
    assert said[PRODUCT].answer == "No: some people's choices break it."
    assert said[SHARED].answer.startswith("Yes")
    assert "".join(group["transitivity"]["shared_cycle"]) in "acbac"
    assert group["transitivity"]["affected"]["low"] > 0.3


def test_lapses_are_not_called_a_cycle():
    said, group = analysed((Design(5, 10, firm=1, lapse=0.1), 12))
    assert group["transitivity"]["p"] <= 0.01
    assert "does not show a cycle" in said[PRODUCT].answer
    assert said[SHARED].answer.startswith("Unclear")
    assert "support this for 12 of 12" in said["Are majority choices transitive?"].answer


def test_departure_that_a_status_quo_bias_can_cause_is_called_unclear(tmp_path):
    rows = [
        (who, j, i, accepted, 20 - accepted)
        for who in range(4)
        for j, i in permutations("abc", 2)
        for accepted in [17 if i > j else int(j + i == "ca")]  # one upset, in the farthest pair
    ]
    path = write_csv(tmp_path / "t.csv", "participant,incumbent,proposal,accepted,kept", rows)
    results = analyse([path], resamples=999)
    found = results.to_dict()["group"]["transitivity"]
    assert found["conditional_p"] <= 0.05 < found["p"]
    said = {one.question: one.answer for one in results._verdicts()}
    assert said[PRODUCT].startswith("Unclear: choices seem to break it, but their status-quo bias")


def test_few_biased_people_with_one_answer_per_pair_get_no_group_p_and_a_cure():
    said, group = analysed((Design(6, 1, s=0.5), 5))
    assert (group["transitivity"]["p"], group["transitivity"]["tested"]) == (None, 5)
    assert "twice in each role" in said[PRODUCT].detail


def test_habit_is_found_and_qualifies_the_product_rule():
    said, group = analysed((Design(5, 10, habit=0.4), 12))
    assert {one["factor"]: one["p"] for one in group["assumptions"]}["previous_answer"] == 0.005
    assert "depend on the previous answer" in said[PRODUCT].answer


def test_status_quo_leads_with_the_direction():
    assert analysed((Design(4, 6, s=0.8), 12))[0][BIAS].answer == "Yes: the incumbent is favoured."


@pytest.mark.parametrize("incumbent", [True, False])
@pytest.mark.parametrize(("tempered", "word"), [(0.2, "flatter"), (4, "sharper")])
def test_direction_of_a_departure_in_menus(incumbent, tempered, word):
    said, _ = analysed((Design(4, 6, 40, incumbent=incumbent, tempered=tempered), 12))
    assert f"{word} than predicted" in said[MENUS].answer
    assert "Luce's rule" in said[MENUS].detail


def test_two_answers_per_pair_get_no_group_p_for_menus_and_a_cure():
    said, group = analysed((Design(5, 2, 30, lean=0.7, spread=2.8), 6))
    assert (group["menus"]["p"], group["menus"]["tested"]) == (None, 6)
    assert "at least 3 answers" in group["menus"]["reason"]
    assert "No departure" not in said[MENUS].answer
    scores = group["final_choices"][0]["scores"]
    assert scores["model"]["log_score"] > scores["uniform"]["log_score"]


def test_no_departure_is_never_said_while_one_person_rejects(tmp_path):
    rows = [(k, *pair, 10, 10) for k in range(9) for pair in ("ab", "bc", "ca")]
    rows += [(9, *pair, 15, 5) for pair in ("ab", "bc", "ca")]
    path = write_csv(tmp_path / "t.csv", "participant,item_a,item_b,wins_a,wins_b", rows)

    results = analyse(path)
    test = results.to_dict()["group"]["transitivity"]
    assert (test["p"] > 0.05, test["rejected_holm"]) == (True, 1)
    assert results._verdicts()[0].answer.startswith("Not for everyone")


def test_drift_is_found_from_the_order_of_rows_and_tallies_have_no_order(tmp_path):
    early, late = ([(*pair, pair[k]) for pair in ("ab", "bc", "ac")] for k in (0, 1))
    rows = (early * 3 + late) * 3 + (late * 3 + early) * 3
    person = only(quick(write_csv(tmp_path / "t.csv", "left,right,choice", rows), resamples=199))
    assert {one["factor"]: one["p"] for one in person["assumptions"]}["trial_order"] <= 0.05
    path = write_csv(
        tmp_path / "c.csv",
        "left,right,choice,count",
        [(*row, 1 + (k == 0)) for k, row in enumerate(rows)],
    )
    assert "trial_order" not in [one["factor"] for one in only(quick(path))["assumptions"]]


def test_tests_that_cannot_scale_say_so_and_strengths_remain(cli, tmp_path):
    rows = [(f"i{k}", f"i{k + 1}", f"i{k}") for k in range(300)]
    result = cli(
        "analyse", write_csv(tmp_path / "t.csv", "left,right,choice", rows), "--json", "--out", "r"
    ).json
    assert len(only(result)["strength"]) == 301
    for test in ("transitivity", "unbiased", "menus"):
        assert "skipped" in result["group"][test]["reason"]


def said_of(tmp_path, header, rows, **options):
    """Return the verdicts on a table, by question."""
    results = analyse(write_csv(tmp_path / "t.csv", header, rows), **options)
    return {one.question: one for one in results._verdicts()}


def test_an_untested_question_says_what_the_data_lack(tmp_path):
    said = said_of(tmp_path, "menu,choice", [("a|b|c", "a"), ("a|b|c|d", "b")])
    assert {question: one.detail for question, one in said.items()} == dict.fromkeys(
        (PRODUCT, BIAS, MENUS), "It needs comparisons of pairs, and there are none."
    )
    said = said_of(tmp_path, "left,right,choice", ["aba", "bcb"])
    assert said[PRODUCT].detail.endswith("a loop, such as a with b, b with c, and c with a.")
    assert said[BIAS].detail == "These data record no incumbent."


COUNTS = "participant,item_a,item_b,wins_a,wins_b"
ROLES = "participant,incumbent,proposal,accepted,kept"
MAJORITIES = "Are majority choices transitive?"


def cycles(people, wins, losses):
    return [(k, *pair, wins, losses) for k in people for pair in ("ab", "bc", "ca")]


def test_a_clear_shared_cycle_is_not_called_small_or_doubtful(tmp_path):
    said = said_of(tmp_path, COUNTS, cycles(range(12), 3, 2))
    assert said[PRODUCT].answer == "No: people depart from it in the same direction."
    assert said[SHARED].answer.startswith("Yes")


@pytest.mark.parametrize(
    ("wins", "warning"), [(30, ""), (20, " More resamples are needed to tell a cycle from lapses.")]
)
def test_too_few_resamples_for_holm_do_not_blame_a_cycle_on_lapses(tmp_path, wins, warning):
    rows = cycles([0, 1], wins, 30 - wins) + cycles([2], 15, 15)
    said = said_of(tmp_path, COUNTS, rows, resamples=39)
    assert said[PRODUCT].answer.endswith(f"choices break it.{warning}")
    assert "use --resamples 60 or more" in said[PRODUCT].detail
    assert said[MAJORITIES].answer.startswith("No:") != bool(warning)


def test_repeating_the_last_key_looks_like_a_shared_cycle_but_is_not_called_one(tmp_path):
    rng, rows = np.random.default_rng(0), []
    for person in range(12):
        side = 0
        for pair in rng.permutation(list(permutations("abcd", 2)) * 6).tolist():
            side = side if rng.random() < 0.15 else pair.index(min(pair))
            rows.append((person, *pair, pair[side]))
    said = said_of(tmp_path, "participant,left,right,choice", rows, resamples=199)
    assert "depend on the previous answer" in said[PRODUCT].answer
    assert said[SHARED].answer.startswith("Unclear")


def test_one_persons_habit_qualifies_the_verdict_that_they_decide(tmp_path):
    rng = np.random.default_rng(0)
    rows = [(0, *pair, pair[k >= 13]) for k in range(15) for pair in ("ab", "bc", "ca")]
    for person in range(1, 12):  # the others alternate a little, which hides it in the group's sum
        for pair in ("ab", "bc", "ca"):
            switches = (rng.random(15) < 0.53).cumsum() % 2
            rows += [(person, *pair, pair[k]) for k in switches]
    results = analyse(write_csv(tmp_path / "t.csv", "participant,left,right,choice", rows))
    assert min(one["p"] for one in results.to_dict()["group"]["assumptions"]) > 0.05
    assert "answers seem to depend on" in results._verdicts()[0].answer
    assert results._verdicts()[-1].answer != "Nothing was found."


def test_bayes_factors_that_cannot_reach_three_say_so(tmp_path):
    def said_of_ranking(items):
        rows = [(1, *pair, 50, 0) for pair in combinations(items, 2)]
        return said_of(tmp_path, COUNTS, rows, resamples=19)[MAJORITIES]

    four, five = said_of_ranking("abcd"), said_of_ranking("abcde")
    assert "no data can give it a Bayes factor over 3" in four.detail
    assert "weak, Bayes factor 2.7," in four.detail  # 2⁶ / 4!
    assert five.answer == "The Bayes factor supports this."
    assert "weak, Bayes factor 8.5," in five.detail  # 2¹⁰ / 5!
    assert "no data can" not in five.detail


def test_no_bias_is_never_said_while_one_persons_mean_s_rejects(tmp_path):
    pairs = list(permutations("abcde", 2))
    rows = [(0, *pair, 4, 6) for pair in pairs * 2]
    rows += [(k, *pair, 10, 10) for k in range(1, 6) for pair in pairs]
    said = said_of(tmp_path, ROLES, rows)
    assert said[BIAS].answer.startswith("For some: the role matters for 1 person")


def test_no_bias_is_never_said_beside_an_interval_that_excludes_one(tmp_path):
    accepted = zip(permutations("abcd", 2), (1, 0, 0, 1, 0, 2, 2, 1, 2, 3, 3, 2), strict=True)
    rows = [(1, *pair, count, 4 - count) for pair, count in accepted]
    said = said_of(tmp_path, ROLES, rows)
    assert "0.71 (95% interval 0.43 to 0.99" in said[BIAS].detail
    assert said[BIAS].answer.startswith("Unclear")
