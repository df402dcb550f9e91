"""Any set of choices is the same in every layout."""

import contextlib
import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metrochoice.analysis.reading.loading import load
from metrochoice.config import InputError, limits
from tests.analysis.reading.helpers import (
    CASES,
    choices,
    csv_text,
    notes_of,
    read_text,
    warnings_of,
    wins,
)

ITEMS = ["fig", "Fig 2", "kiwi", "Zoë", "007", "猫"]


def trials_of(least, most):
    menus = st.lists(st.sampled_from(ITEMS), min_size=least, max_size=most, unique=True)
    trial = menus.flatmap(
        lambda menu: st.tuples(st.sampled_from(["p1", "p2"]), st.just(menu), st.sampled_from(menu))
    )
    return st.lists(trial, min_size=1, max_size=12)


def expected(trials):
    return Counter((who, frozenset(menu), choice) for who, menu, choice in trials)


def padded(menu, filler=""):
    return [*menu, *[filler] * (4 - len(menu))]


def long_rows(trials, mark):
    numbered = enumerate(trials)
    return [(p, k, item, mark(item, c)) for k, (p, menu, c) in numbered for item in menu]


def matrices(trials):
    beat = Counter((p, c, next(i for i in menu if i != c)) for p, menu, c in trials)
    people = sorted({p for p, _, _ in trials})
    rows = [(p, one, *(beat[p, one, other] for other in ITEMS)) for p in people for one in ITEMS]
    return csv_text("participant,," + ",".join(ITEMS), rows), {}


LONG = "participant,trial,item,chosen"
FOR_MENUS = {
    "joined": lambda ts: (
        csv_text("participant,menu,choice", [(p, "|".join(m), c) for p, m, c in ts]),
        {},
    ),
    "own separator": lambda ts: (
        csv_text("participant,menu,choice", [(p, "~".join(m), c) for p, m, c in ts]),
        {"split": "~"},
    ),
    "named columns": lambda ts: (
        csv_text("participant,w,x,y,z,choice", [(p, *padded(m, "NA"), c) for p, m, c in ts]),
        {"columns": {"menu": "w+x+y+z"}},
    ),
    "pattern, and places from 0": lambda ts: (
        csv_text(
            "participant,opt_10,opt_9,opt_2,opt_1,opt_chosen",
            [(p, *padded(m)[::-1], m.index(c)) for p, m, c in ts],
        ),
        {"columns": {"menu": "opt_*", "place_from_0": "opt_chosen"}},
    ),
    "long": lambda ts: (csv_text(LONG, long_rows(ts, lambda i, c: int(i == c))), {}),
    "long, sorted by item": lambda ts: (
        csv_text(LONG, sorted(long_rows(ts, lambda i, c: i == c), key=lambda row: row[2])),
        {},
    ),
    "long, naming the choice": lambda ts: (csv_text(LONG, long_rows(ts, lambda i, c: c)), {}),
    "counted": lambda ts: (
        csv_text(
            "participant,menu,choice,count",
            [(*row, n) for row, n in Counter((p, "|".join(m), c) for p, m, c in ts).items()],
        ),
        {"columns": {"count": "count"}},
    ),
    "a row per fixation": lambda ts: (
        csv_text(
            "participant,trial,menu,choice",
            [(p, k, "|".join(m), c) for k, (p, m, c) in enumerate(ts) for _ in range(1 + k % 3)],
        ),
        {},
    ),
    "choice on the last fixation": lambda ts: (
        csv_text(
            "participant,trial,menu,choice",
            [(p, k, "|".join(m), x) for k, (p, m, c) in enumerate(ts) for x in ("", "", c)],
        ),
        {},
    ),
    "a line of JSON per person": lambda ts: (
        "\n".join(
            json.dumps(
                [{"participant": p, "menu": "|".join(m), "choice": c} for p, m, c in ts if p == who]
            )
            for who in ("p1", "p2")
        ),
        {},
    ),
    "a line of JSON per trial": lambda ts: (
        "\n".join(json.dumps({"participant": p, "menu": m, "choice": c}) for p, m, c in ts),
        {},
    ),
}
FOR_PAIRS = {
    "winner and loser": lambda ts: (
        csv_text("participant,winner,loser", [(p, c, m[1 - m.index(c)]) for p, m, c in ts]),
        {},
    ),
    "one cell": lambda ts: (
        csv_text("participant,pair,choice", [(p, " vs ".join(m), c) for p, m, c in ts]),
        {},
    ),
    "keys saved as floats": lambda ts: (
        csv_text("participant,left,right,choice", [(p, *m, m.index(c) * 1.0) for p, m, c in ts]),
        {"keys": {"0": "left", "1": "right"}},
    ),
    "win matrices": matrices,
}


@pytest.mark.parametrize("layout", FOR_MENUS)
@given(trials=trials_of(2, 4))
def test_menus_in_any_layout(tmp_path, layout, trials):
    text, options = FOR_MENUS[layout](trials)
    assert choices(read_text(tmp_path, text, **options)) == expected(trials)


@pytest.mark.parametrize("layout", FOR_PAIRS)
@given(trials=trials_of(2, 2))
def test_pairs_in_any_layout(tmp_path, layout, trials):
    text, options = FOR_PAIRS[layout](trials)
    assert choices(read_text(tmp_path, text, **options)) == expected(trials)


@settings(max_examples=400)
@given(
    st.sampled_from(list((FOR_MENUS | FOR_PAIRS).values())),
    trials_of(2, 2),
    st.floats(0, 1),
    st.integers(0, 12),
    st.binary(max_size=3)
    | st.sampled_from([b",", b'"', b"\n", b"|", b"9" * 30, b"-", b"]", b".5"]),
)
def test_damage_to_any_layout_gives_people_or_a_clear_error(
    tmp_path, write, trials, where, removed, inserted
):
    text, options = write(trials)
    data = text.encode()
    at = int(where * len(data))
    (path := tmp_path / "t.csv").write_bytes(data[:at] + inserted + data[at + removed :])
    with contextlib.suppress(InputError):
        for _, menu, choice in choices(load(path, **options)):
            assert choice is None or choice in menu


def test_what_a_table_says_of_each_trial_is_kept(tmp_path):
    (person,) = read_text(
        tmp_path,
        "group,block,menu,values,choice,rt,respond_by\n"
        "old,A,c|a|b,3|1|2,a,0.5,2\n"
        "old,A,b|a,2.5|1,a,0.6,2\n"
        "old,A,b|c|a,2|3|NA,c,0.7,2\n"
        "old,A,a|b|c,,b,0.8,\n"
        "old,B,a|b,1|2,b,0.9,none\n",
    ).people
    assert (person.group, person.labels) == ("old", ["A", "A", "B"])
    assert person.blocks == ["A: menus", "A: pairs, answer within 2 s", "B: pairs"]
    hurried, free = person.cells
    assert (hurried.condition.rule, free.condition.rule) == ("answer within 2 s", "free response")
    assert hurried.shown.tolist() == [[1, 2, 0], [2, 0, 1]]
    np.testing.assert_equal(hurried.values, [[1, 2, 3], [np.nan, 2, 3]])
    assert (hurried.trials.tolist(), hurried.times.tolist(), free.values) == (
        [0, 2],
        [0.5, 0.7],
        None,
    )
    fields = ["trial", "incumbent_value", "proposal_value", "respond_by", "time"]
    np.testing.assert_equal(
        person.comparisons[fields].tolist(), [(1, 2.5, 1, 2, 0.6), (4, 1, 2, np.nan, 0.9)]
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("left,right,left_value,right_value,choice\nb,a,7,3,b", {}),
        ("winner,loser,winner_value,loser_value\nb,a,7,3", {}),
        ("trial,item,value,chosen\n1,b,7,1\n1,a,3,0", {}),
        ("menu;values;choice\nb|a;7,0|3;b", {}),
        ("i1,v1,i2,v2,i3,v3,choice\nb,7,,0,a,3,b", {"columns": {"menu": "i*", "values": "v*"}}),
        ("item_a,item_b,wins_a,wins_b,item_a_value,item_b_value\nb,a,1,0,7,3", {}),
    ],
)
def test_values_stay_with_their_alternatives(tmp_path, text, options):
    (person,) = read_text(tmp_path, text, **options).people
    (row,) = person.comparisons
    values = {person.ids[row[role]]: row[f"{role}_value"] for role in ("incumbent", "proposal")}
    assert values == {"a": 3, "b": 7}


@pytest.mark.parametrize(
    ("text", "options", "ties"),
    [
        ("left,right,choice\na,b,a\na,b,Draw\nb,a,=", {}, 2),
        ("left,right,choice\na,b,f\na,b,space", {"keys": {"f": "left", "space": "tie"}}, 1),
        ("left,right,choice\na,b,1\na,b,0.5", {"keys": {"1": "left", "0": "right"}}, 1),
        ("winner,loser,tie\na,b,FALSE\nb,a,TRUE", {}, 1),
        ("item_a,item_b,wins_a,wins_b,ties\na,b,1,0,4", {}, 4),
        ("item_a;item_b;wins_a;wins_b\na;b;1,5;0,5", {}, 1),
        ("left,right,choice,count\na,b,a,1\na,b,tie,7", {}, 7),
        ("trial,item,chosen\n1,a,1\n1,b,0\n2,a,1\n2,b,1", {}, 1),
        (",a,b\na,,1.5\nb,0.5,", {}, 1),
    ],
)
def test_ties_in_any_layout(tmp_path, text, options, ties):
    loaded = read_text(tmp_path, text, **options)
    assert wins(loaded) == {"a": 1, None: ties}
    assert f"Ties: {ties}, beside 1 decisive" in notes_of(loaded)


def test_alternative_called_tie_is_no_tie(tmp_path):
    assert wins(read_text(tmp_path, "left,right,choice\ntie,scarf,tie")) == {"tie": 1}


@pytest.mark.parametrize(
    "text",
    [
        "winner\\loser,a,b,c\na,-,7,9\nb,3,-,6\nc,1,4,-",
        '"a","b","c"\n"a",NA,7,9\n"b",3,NA,6\n"c",1,4,NA',
        "Wins, 2031\n\n;c;a;b\na;9;;7\nb;6;3;\nc;;1;4",
        ",a,b,c,Total\na,0,7,9,16\nb,3,0,6,9\nc,1,4,0,5\nTotal,4,11,15,30",
        ",A,B,C\na,0,7,9\nb,3,0,6\nc,1,4,0",
        ",a,b,c\na,50,7,9\nb,3,50,6\nc,1,4,50",
    ],
)
def test_win_matrix_however_it_is_written(tmp_path, text):
    assert wins(read_text(tmp_path, text)) == {"a": 16, "b": 9, "c": 5}
    turned = read_text(tmp_path, text, columns={"winner": "column"})
    assert wins(turned) == {"a": 4, "b": 11, "c": 15}
    assert "the column beat the row" in notes_of(turned)


def test_win_matrix_of_numbered_items(tmp_path):
    assert wins(read_text(tmp_path, ",1,2,3\n1,0,2,3\n2,1,0,3\n3,1,2,0")) == {
        "1": 5,
        "2": 4,
        "3": 3,
    }


def test_place_of_a_winner_says_nothing_of_the_outcome(tmp_path):
    (person,) = read_text(tmp_path, "winner,loser\na,b\nb,a").people
    assert person.comparisons["proposal"].tolist() == [1, 1]


def test_long_format_whose_trial_numbers_start_again(tmp_path):
    rows = [(k, item, int(item == c)) for c in "ab" for k in (1, 2) for item in "abc"]
    loaded = read_text(tmp_path, csv_text("trial,item,chosen", rows))
    assert wins(loaded) == {"a": 2, "b": 2}
    assert "used more than once" in warnings_of(loaded)


def test_long_format_of_items_numbered_0_and_1(tmp_path):
    assert wins(read_text(tmp_path, "trial,item,chosen\n1,0,1\n1,1,0\n2,0,1\n2,1,0")) == {"0": 2}


def test_whole_numbers_saved_as_floats_are_the_same_items(tmp_path):
    text = "a,b,c,choice\n1,2,3.0,3\n3,1,,1.0\n"
    (person,) = read_text(tmp_path, text, columns={"menu": "a+b+c"}).people
    assert person.ids == ["1", "2", "3"]


@pytest.mark.parametrize("columns", [{"left": "model_a", "right": "model_b"}, {"menu": "model_*"}])
def test_choice_that_names_a_column(tmp_path, columns):
    text = "model_a,model_b,choice\nx,y,model_b\ny,x,model_a\nx,y,tie (bothbad)"
    assert wins(read_text(tmp_path, text, columns=columns)) == {"y": 2, None: 1}


def test_key_is_a_place_on_screen_even_if_another_is_empty(tmp_path):
    options = {"columns": {"menu": "s*"}, "keys": {"x": "3"}}
    assert wins(read_text(tmp_path, "s1,s2,s3,s4,choice\na,,b,c,x", **options)) == {"b": 1}


def test_builder_keys_repeated_by_nested_loops_are_one_response(tmp_path):
    text = (
        "l,r,resp.keys,resp.rt,trials.resp.keys,trials.resp.rt,blocks.resp.keys,blocks.resp.rt\n"
        "a,b,z,0.5,z,0.5,z,0.5\na,b,,,m,0.7,,\n"
    )
    options = {"columns": {"left": "l", "right": "r"}, "keys": {"z": "left", "m": "right"}}
    (person,) = read_text(tmp_path, text, **options).people
    assert person.comparisons[["outcome", "time"]].tolist() == [(0, 0.5), (1, 0.7)]


def test_jatos_results_however_they_are_joined(tmp_path):
    trial = {"left": "a", "right": "b", "choice": "a"}
    first, second = json.dumps([{"subject": "u1"}, trial]), json.dumps([trial, trial])
    wrapped = json.dumps({"subject": "u2", "data": [trial]})
    loaded = read_text(tmp_path, f"{first}{second}\n\n{wrapped}\n{first[:-9]}", "t.txt")
    assert {who: n for (who, _, _), n in choices(loaded).items()} == {"u1": 3, "u2": 1}
    assert "line 4 is cut short" in warnings_of(loaded)
    for text in (f"{second}\n{second}\n", f"[{second},{second}]"):
        loaded = read_text(tmp_path, text, "t.json")
        assert [person.id for person in loaded.people] == ["t-1", "t-2"]


def test_jatos_folders_are_participants(tmp_path):
    for number in (7, 8):
        (folder := tmp_path / f"study_result_{number}" / f"comp-result_{number}").mkdir(
            parents=True
        )
        read_text(folder, '[{"left": "a", "right": "b", "choice": "a"}]', "data.txt")
    assert [person.id for person in load(tmp_path).people] == ["study_result_7", "study_result_8"]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (",a,b\na,0,0.7\nb,0.3,0", {}, "line 2: '0.7'.*not a count"),
        (",a,b,c\na,,7,9\nb,,,6\nc,,,", {}, "only one half"),
        (",a,b,c\na,0,7,9\nb,3,0,6\nd,1,4,0", {}, "line 4: 'd' has a row"),
        ("item_a,item_b,wins_a,wins_b\na,b,1.5,2", {}, "line 2: .*half a win to both"),
        ("trial,item,chosen\n1,a,2\n1,b,1", {}, "line 2: '2' says neither"),
        ("trial,item,chosen\n1,a,c\n1,b,c", {}, "line 2: the choice 'c'"),
        ("menu,choice,count\na|b,a,1.5", {}, "line 2: .*not a count.*count=none"),
        ("menu,v,choice\na|b|c,1|2,a", {"columns": {"values": "v"}}, "2 values for 3"),
        ("menu,choice\na|b|c,tie", {}, "the choice 'tie'"),
        ("menu,choice\na|b|c,0\na|b|c,2", {}, "--columns place_from_0=choice"),
        ("menu,p\na|b|c,3", {"columns": {"place_from_0": "p"}}, "count from 0 or from 1"),
        ("pair,choice\na_1-b_1,left\na_2-b_1,left", {"split": "_"}, "line 2: .*3 parts"),
        ("pair,choice\na-x_b,left", {}, "not clear how to split 'a-x_b'"),
        ("menu,choice,deadline,respond_by\na|b,a,1,2", {}, "both a deadline and"),
        ("menu,choice,t\na|b,a,5000", {"columns": {"deadline": "t"}}, "deadline_ms=t"),
        ("menu,choice,t\na|b,a,1", {"columns": {"rt": "menu+t"}}, "no header"),
        ("menu,choice", {"columns": {"mneu": "x"}}, "Did you mean 'menu'"),
        ("chid,alt,choice\n1,a,1\n1,b,0", {}, "--columns trial=chid,item=alt,chosen=choice"),
        ((CASES / "ties" / "d.csv").read_text(encoding="utf-8"), {}, "--columns choice=winner"),
        ("item1,item2,item3,chosen\na,b,c,a", {}, r'--columns "menu=item\*,choice=chosen"'),
    ],
    ids=lambda value: str(value)[:30],
)
def test_unclear_table_is_refused_with_the_cure(tmp_path, text, options, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, text, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (csv_text("winner,loser", [(k, k + 1) for k in range(5000)]), "5,001 alternatives.*5,000"),
        (csv_text("menu,choice", [("|".join(map(str, range(201))), 0)]), "limited to 200"),
        ("menu,choice,count\na|b|c,a,5000001", "5,000,001 final choices"),
        ("menu,choice,count\na|b,a,500000001", "not a count"),
        (csv_text("block,winner,loser", [(k, "a", "b") for k in range(201)]), "over 200 blocks"),
        (csv_text("," + ",".join(map(str, range(5001))), [(0, 0), (1, 0)]), "5,001 alternatives"),
        ("[" * 100_000 + '{"a": 1}', "not valid JSON"),
    ],
    ids=range(7),
)
def test_limits(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, text, "t.json" if text.startswith("[") else "t.csv")


def test_as_many_alternatives_as_the_limit_are_read(tmp_path):
    rows = [(k, k + 1) for k in range(limits.RANKED_ALTERNATIVES - 1)]
    assert read_text(tmp_path, csv_text("winner,loser", rows)).people[0].size == 5000
