"""Warnings by structure, hints that work, true refusals, and the reading shown and saved."""

import re
import shlex
from collections import Counter

import pandas as pd
import pytest

from metrochoice.analysis import analyse
from metrochoice.analysis.reading.exclusions import Exclusions
from metrochoice.analysis.reading.loading import load, read
from metrochoice.config import InputError, load_study
from tests.analysis.reading.helpers import choices, csv_text, read_text, warnings_of, wins
from tests.analysis.reading.test_guards import trials
from tests.helpers import FIXTURES
from tests.test_docs import examples

KEYS = {"keys": "f=left,j=right"}


def case(name):
    (path,) = (*FIXTURES.glob(f"misreadings/{name}/*"), *FIXTURES.glob(f"alternatives/{name}.csv"))
    return path


def sizes(loaded):
    people = loaded.preview(Exclusions()).participants
    return len(people), sum(p.comparisons for p in people), sum(p.final_choices for p in people)


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        load(source, **options)
    return str(caught.value)


def hinted(message):
    return shlex.split(re.search(r'Perhaps \w+ --columns ("[^"]*"|\S*[^\s,])', message)[1])[0]


@pytest.mark.parametrize(
    ("name", "options", "right", "words"),
    [
        ("filler-any-place", {"columns": "menu=a+b+c+d"}, (1, 0, 40), "--empty empty.png"),
        ("places-as-items", {"columns": "item=alt"}, (2, 0, 30), "1, 2, 3.*attribute.*price"),
        ("filler-any-place", {"columns": "menu=a+b+c+d", "empty": "empty.png"}, (1, 0, 40), None),
        ("places-as-items", {"columns": "item=alt,attribute.price=price"}, (2, 0, 30), None),
        ("id-few-trials", {"columns": "participant=id"}, (40, 0, 123), None),
        ("id-few-trials", {}, (1, 0, 123), "40 values.*participant=id"),
        ("id-case-in-long", {}, (1, 1, 5), "'P01' and 'p01'"),
        (
            "ties-column-unnamed",
            {"columns": "item_a=i,item_b=j,wins_a=w_ij,wins_b=w_ji"},
            (1, 69, 0),
            "ties=t_ij",
        ),
        ("count-hint-attribute", {}, (1, 0, 12), None),
        ("people-false-alarm", {}, (1, 100, 0), "participant=caseid"),
        ("people-false-alarm", {"columns": "participant=CaseID"}, (20, 100, 0), None),
        ("settings-as-people", KEYS, (3, 108, 0), None),
        ("jspsych-quote-for-empty", KEYS, (1, 12, 0), None),
        ("r-matrix-column", {}, (1, 4, 0), None),
    ],
)
def test_case(name, options, right, words):
    loaded = load(case(name), **options)
    assert sizes(loaded) == right
    assert len(loaded.ledger.warnings) == bool(words)
    assert re.search(words or "^$", warnings_of(loaded))


def test_filler_that_costs_every_pair():
    said = warnings_of(
        load(case("filler-picture"), columns="menu=s1+s2+s3+s4,place_from_1=clicked")
    )
    assert "--empty b.bmp" in said
    assert "8 of 24 trials were left out" in said


@pytest.mark.parametrize(
    ("name", "hint", "right"),
    [
        ("hint-reads-nothing", "menu=id1+id2+id3,choice=chosenid", (1, 0, 12)),
        ("not-a-matrix", "trial=id,item=mode,chosen=choice", (1, 0, 6)),
        ("cj-no-hint", "winner=script_chosen,loser=script_not_chosen", (2, 10, 0)),
    ],
)
def test_hint_reads_the_table(name, hint, right):
    assert hinted(refusal(case(name))) == hint
    assert sizes(load(case(name), columns=hint)) == right


def test_hint_that_fails_on_a_late_row_is_not_given(tmp_path):
    rows = [row[:3] for row in trials(400)]
    (path := tmp_path / "t.csv").write_text(csv_text("x,y,z", rows), encoding="utf-8")
    assert hinted(refusal(path)) == "left=x,right=y,choice=z"
    path.write_text(csv_text("x,y,z", [*rows, "abc"]), encoding="utf-8")
    assert "Perhaps" not in refusal(path)


def test_hint_does_not_guess_the_winner_from_the_order_of_columns():
    pairs = [row[:2] for row in trials()]
    assert hinted(refusal(pd.DataFrame(pairs, columns=["lost", "won"]))) == "winner=won,loser=lost"
    assert "Perhaps" not in refusal(pd.DataFrame(pairs, columns=["x", "y"]))


def test_reading_nobody_is_an_error(cli):
    columns = "menu=av_*,place_from_1=choice"
    result = cli("analyse", case("all-rows-dropped"), "--columns", columns, "--dry-run")
    assert (result.code, "no trial could be read" in result.err) == (2, True)
    assert hinted(result.err) == "available=av_*"
    mended = load(
        case("all-rows-dropped"), columns=[columns.replace("menu", "available"), "participant=ID"]
    )
    assert (sizes(mended), mended.ledger.warnings) == ((3, 12, 6), [])


def test_columns_that_rule_out_an_alternative_are_pointed_out():
    menus = ["abc", "bc", "ac", "ab"] * 20
    rows = [
        ("a|b|c", menu[k // 4 % len(menu)], *(int(i in menu) for i in "abc"))
        for k, menu in enumerate(menus)
    ]
    wide = pd.DataFrame(rows, columns=["menu", "choice", "x", "y", "z"])
    assert "available=" in warnings_of(load(wide))
    assert not load(wide, columns="available=x+y+z").ledger.warnings
    long = [
        (k, item, int(item == row[1]), row[2 + n])
        for k, row in enumerate(rows)
        for n, item in enumerate("abc")
    ]
    assert "--where x=1" in warnings_of(
        load(pd.DataFrame(long, columns=["trial", "item", "chosen", "x"]))
    )


def test_people_who_share_trial_numbers_in_a_shuffled_table_get_a_hint():
    rows = [(who, k, item, item == "a") for item in "abc" for k in range(4) for who in "xy"]
    frame = pd.DataFrame(rows, columns=["z", "trial", "item", "chosen"])
    assert hinted(refusal(frame)) == "participant=z"


def test_wins_that_fall_short_of_a_total():
    text = pd.read_csv(case("ties-column-unnamed")).drop(columns="t_ij")
    assert "21 more than the wins" in warnings_of(
        load(text, columns="item_a=i,item_b=j,wins_a=w_ij,wins_b=w_ji")
    )


def test_hints_offer_columns_of_attributes_and_of_marks():
    prices = pd.DataFrame({"p.fig": [3, 5, 9], "p.kiwi": [4, 2, 7], "x": ["fig", "kiwi", "kiwi"]})
    assert hinted(refusal(prices)) == "attribute.p=p.*,choice=x"
    rows = [(a, b, int(c == a), int(c == b)) for a, b, c, _ in trials()]
    assert (
        hinted(refusal(pd.DataFrame(rows, columns=["s1", "s2", "y1", "y2"]))) == "menu=s*,chosen=y*"
    )


@pytest.mark.parametrize(
    ("source", "kind"),
    [
        (case("best-worst"), "best-worst"),
        (case("ranks"), "rankings"),
        (case("preflib"), "PrefLib"),
        (case("pair-per-column"), "a column for each pair"),
        (case("qualtrics-not-a-matrix"), "survey export"),
        (case("r-array-of-matrices"), "array of several matrices"),
        (pd.read_csv(case("ranks")).set_axis(list("wxyz"), axis=1), "rankings"),
        (pd.read_csv(case("best-worst")).set_axis(list("wxyz"), axis=1), "best-worst"),
        (
            pd.DataFrame({"who": [7, 8, 9], "a": [1, 2, 3], "b": [2, 3, 1], "c": [3, 1, 2]}),
            "rankings",
        ),
        (pd.DataFrame({"order": ["a>b>c", "c>a>b"], "who": [1, 2]}), "rankings"),
        (
            pd.DataFrame(map(list, ["abcab", "bcddb", "cdaca", "dabbd"]), columns=list("vwxyz")),
            "best-worst",
        ),
        (pd.DataFrame({f"Q{k}": [f"a{k}", f"b{k}", f"a{k}"] for k in range(4)}), "survey export"),
    ],
    ids=range(12),
)
def test_other_shapes_are_named(source, kind):
    message = refusal(source)
    assert re.search(f"{kind}.*docs/reshaping.md", message)
    assert "win matrix" not in message


RESHAPED = [
    {"kiwi": 1, "plum": 1},
    {"kiwi": 2, "fig": 1, "plum": 1},
    {"kiwi": 6, "fig": 4},
    {"fig": 1, "plum": 1},
    {"a": 8, "b": 11, None: 1},
    {"fig": 1, "kiwi": 1, "plum": 1},
    {"fig": 11, "kiwi": 9},
]


def test_recipes_for_reshaping_give_the_choices_that_they_state():
    for code, right in zip(examples("python", ["reshaping.md"]), RESHAPED, strict=True):
        exec(code, names := {})
        assert (wins(load(names["data"])), names["data"].warnings) == (Counter(right), [])


def test_dry_run_checks_and_shows_side_tables(cli, tmp_path):
    tables = {
        "items": "id,price\nfig,3\nkiwi,2\nplum,5\n",
        "places": "place,x,y\n1,-4,0\n2,0,0\n3,9,0\n",
        "looks": "trial,place\n1,1\n1,2\n1,3\n2,3\n2,1\n",
    }
    command = "compare", case("compare-dry-run-side-tables"), "--dry-run", "--values", "price"
    flags = [word for name in tables for word in (f"--{name}", f"{name}.csv")]
    for name in ("places", "items", "looks"):
        result = cli(*command, *flags)
        assert (result.code, f"{name}.csv" in result.err) == (2, True)
        (tmp_path / f"{name}.csv").write_text(tables[name], encoding="utf-8")
    shown = cli(*command, *flags).out
    for words in (
        "3 alternatives. The first is fig, with price 3",
        "x = -4",
        "3 moves in 2 trials",
    ):
        assert words in shown
    (tmp_path / "items.csv").write_text("id,price\nfig,3\nkiwi,2\n", encoding="utf-8")
    assert "no 'price' for plum" in cli(*command, *flags).err


def test_summary_and_report_open_with_the_reading(tmp_path):
    results = analyse(case("jspsych-quote-for-empty"), resamples=19, jobs=1, **KEYS)
    page = results.write(tmp_path / "out").read_text(encoding="utf-8")
    for text in (" ".join(repr(results).split()), page, " ".join(results._repr_html_().split())):
        for words in (
            "Read 1 participant, 12 comparisons",
            "left out: 1 (not a trial",
            "line 3: data chose date (left) over fig (right), in 1.258 s",
        ):
            assert text.index(words) < text.index("transitive?")
    assert load(FIXTURES / "format-1" / "sim-0-001").ledger.as_read == []


def test_saved_reading_reads_alike_and_is_recorded(cli, tmp_path):
    rows = [
        (a, b, "007" if c == a else "no", k % 3, k // 24) for k, (a, b, c, _) in enumerate(trials())
    ]
    options = {"columns": "left=ä,right=b,choice=c", "keys": "007=left,no=right", "where": "k!=1"}
    right = choices(read_text(tmp_path, csv_text("ä,b,c,k,subject", rows), **options, pool=True))
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    assert cli("analyse", "t.csv", *flags, "--save-reading", "r.yaml").code == 2
    for _ in range(2):
        assert (
            cli("analyse", "t.csv", *flags, "--pool", "--dry-run", "--save-reading", "r.yaml").code
            == 0
        )
    assert choices(load("t.csv", reading="r.yaml")) == right
    assert len(read("t.csv", reading="r.yaml", where="k!=2").trials) == 16
    settings = cli("analyse", "t.csv", "--reading", "r.yaml", "--resamples", 19, "--json").json[
        "settings"
    ]
    assert settings["reading_file"] == "r.yaml"
    assert settings["reading"]["keys"] == {"007": "left", "no": "right"}
    assert (
        "did not write it"
        in cli("analyse", "t.csv", *flags, "--dry-run", "--save-reading", "t.csv").err
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pool: true\ncolums: {left: a}", "line 2: .*Did you mean 'columns'"),
        ("keys: {f: lft}", "line 1: .*'lft' is not a side"),
        ("pool: perhaps", "neither yes nor no"),
        ("columns: {left: {a: b}}", "nested too deeply"),
        ("split: [a]", "one piece of text"),
        ("- pool", "does not hold options"),
    ],
)
def test_bad_reading_file(tmp_path, text, words):
    (path := tmp_path / "r.yaml").write_text(text, encoding="utf-8")
    assert re.search(rf"r\.yaml.*{words}", refusal(case("cj-no-hint"), reading=path))


@pytest.mark.parametrize("spaces", [1, 99])
def test_no_break_spaces_in_yaml(tmp_path, spaces):
    text = "name: Fruit\nstimuli: [fig, kiwi]\nblocks:\n  - kind: pairs \n"
    (tmp_path / "study.yaml").write_text(text.replace(" ", "\u00a0", spaces), encoding="utf-8")
    assert load_study(tmp_path).name == "Fruit"
