"""Habits of real programs that would otherwise add, split or lose alternatives and people."""

import itertools
import json
import re

import pytest

from metrochoice.analysis.reading.loading import load
from metrochoice.config import InputError
from tests.analysis.reading.helpers import (
    choices,
    csv_text,
    notes_of,
    read_text,
    warnings_of,
    wins,
)

MENUS = [("b", "a", "c"), ("c", "d", "b", "a"), ("d", "b"), ("d", "c", "b")]
CHOSEN = {("t", frozenset(menu), min(menu)): 1 for menu in MENUS}


@pytest.mark.parametrize(
    "written",
    [
        str,
        lambda menu: str(list(menu)),
        lambda menu: str(list(menu)).replace(",", ""),
        lambda menu: f"[{' '.join(menu)}]",
        lambda menu: "c" + str(menu).replace("'", '""'),
        lambda menu: "{" + ",".join(map(repr, menu)) + "}",
        lambda menu: "|".join([*menu, "", ""][:4]),
    ],
)
def test_menu_as_any_language_prints_it(tmp_path, written):
    text = csv_text("menu,place_from_0", [(f'"{written(m)}"', m.index(min(m))) for m in MENUS])
    assert choices(read_text(tmp_path, text)) == CHOSEN


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("img/fig_kiwi.png", ["fig", "kiwi"]),
        ("fig.png;kiwi.png", ["fig.png", "kiwi.png"]),
        ('"[(10, 0.5), (5, 1)]"', ["(5, 1)", "(10, 0.5)"]),
    ],
)
def test_names_in_one_cell(tmp_path, cell, names):
    split = "_" if "/" in cell else None
    assert read_text(tmp_path, f"pair,choice\n{cell},left", split=split).people[0].ids == names


@pytest.mark.parametrize("filler", ["0", "-99", "999", "-", "None", "blank.png"])
@pytest.mark.parametrize("menus", [MENUS, MENUS[:2]], ids=["twice", "once"])
def test_filler_is_no_alternative(tmp_path, filler, menus):
    rows = [(*[*menu, filler, filler][:4], "1|2|3|4", min(menu)) for menu in menus]
    loaded = read_text(
        tmp_path, csv_text("o1,o2,o3,o4,values,choice", rows), columns={"menu": "o*"}
    )
    assert choices(loaded) == {("t", frozenset(menu), min(menu)): 1 for menu in menus}
    assert f"'{filler}' only fills" in warnings_of(loaded)


@pytest.mark.parametrize(
    ("rows", "name"),
    [
        ("9,5,0,0\n9,5,3,9", "0"),
        ("9,5,0,9\n0,5,3,5", "0"),
        ("9,5,0,9\n9,5,,9", "0"),
        ("a,b,none,a\na,c,none,a", "none"),
        ("1,97,99,1\n2,3,98,2", "99"),
    ],
)
def test_alternative_that_looks_like_a_filler_is_kept(tmp_path, rows, name):
    loaded = read_text(tmp_path, f"o1,o2,o3,choice\n{rows}\n", columns={"menu": "o*"})
    assert name in loaded.people[0].ids


def test_long_format_with_rows_of_na_and_a_limit_on_one_row(tmp_path):
    rows = [
        (k, item, int(item == min(menu)), "" if place else 1.5)
        for k, menu in enumerate(MENUS)
        for place, item in enumerate([*menu, "NA", "NA"][:4])
    ]
    loaded = read_text(tmp_path, csv_text("trial,item,chosen,respond_by", rows))
    assert choices(loaded) == CHOSEN
    assert {cell.condition.respond_by for cell in loaded.people[0].cells} == {1.5}


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c,Summe\na,,7,9,16\nb,3,,6,9\nc,1,4,,5\nSumme,4,11,15,30",
        ",Σ,a,b,c\nΣ,30,4,11,15\na,16,,7,9\nb,9,3,,6\nc,5,1,4,",
        "Row Labels,a,b,c,Grand Total\na,,7,9,16\nb,3,,6,9\nc,1,4,,5",
        "a,b,c\n0,7,9\n3,0,6\n1,4,0",
        ",X1,b.c,d.e\n1,NA,7,9\nb c,3,NA,6\nd-e,1,4,NA",
        '"a" "b" "c"\n"a" NA 7 9\n"b" 3 NA 6\n"c" 1 4 NA',
    ],
)
def test_win_matrix_with_totals_or_as_r_and_pandas_save_it(tmp_path, text):
    loaded = read_text(tmp_path, text)
    assert [wins(loaded)[name] for name in loaded.people[0].ids] == [16, 9, 5]


@pytest.mark.parametrize(
    "text",
    [
        "winner loser\na b\nb c\n",
        '"winner" "loser"\n"1" "a" "b"\n"2" "b" "c"\n',
        '"winner"\t"loser"\n"1"\t"a"\t"b"\n"2"\t"b"\t"c"\n',
        '"winner","loser"\n"a","b",\n"b","c",\n',
        "winner,loser\na,b\nWinner,Loser\nb,c\n",
        'winner,loser\nWon?,Lost?\n"{""ImportId"":""Q1""}","{""ImportId"":""Q2""}"\na,b\nb,c',
        '{"winner": ["a", "b"], "loser": ["b", "c"]}',
        "winner,loser,rt\na,b,<NA>\nb,c,#NULL!\n",
    ],
)
def test_two_trials_however_they_were_saved(tmp_path, text):
    right = {("t", frozenset("ab"), "a"): 1, ("t", frozenset("bc"), "b"): 1}
    assert choices(read_text(tmp_path, text, "t.txt")) == right


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("winner,loser\na,b\nloser,winner\nb,a\n", "line 3: the header comes again"),
        ("home,away,home_wins,away_wins\na,b,4,3\nb,7,4,2\na,7,5,1\n", "item_a=home,item_b=away"),
        ("trial,item,chosen,deadline\n1,a,1,1\n1,b,0,2\n", "differ in 'deadline'"),
        ("player1,player2,win1,win2\na,b,3,1\n", "item_a=player1,item_b=player2,wins_a=win1"),
        (csv_text("winner,loser,rt", [("a", "b", -1 - k / 9) for k in range(12)]), "negative sign"),
    ],
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, text)


@pytest.mark.parametrize(("name", "win", "draw"), [("result", "win", "Draw"), ("score", 1, 0.5)])
def test_results_that_are_ties(tmp_path, name, win, draw):
    text = f"winner,loser,{name}\na,b,{win}\na,b,{draw}\nb,c,{win}\n"
    assert f"--columns tie={name}" in warnings_of(read_text(tmp_path, text))
    assert wins(read_text(tmp_path, text, columns={"tie": name})) == {"a": 1, "b": 1, None: 1}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("loser,a,b,c\na,0,7,9\nb,3,0,6\nc,1,4,0", "add --columns winner=column"),
        (",a,b,c\na,0,7,9\nb,7,0,6\nc,9,6,0", "symmetric"),
        ("winner,loser\na,b\nNA,b", "'NA' is taken as an alternative"),
        ("winner,loser\na,b\ntie,b", "winner 'tie' was not read as a tie"),
        ("participant,winner,loser\n1,a,b\nNA,a,b", "'NA' is taken as a participant"),
        ("left,right,choice,tie\na,b,a,0\na,b,a,1", "counted as wins"),
        ("winner,loser,wins\na,b,7\nb,c,2", "--columns count=wins"),
        ("winner,loser,valid\na,b,0\nb,c,1", "--where valid=1"),
        ("winner,loser,Running\na,b,PracList\nb,c,List", "--where running=List"),
        (
            "winner,loser,x\n" + "a,b,R_1\nb,c,R_2\na,b,R_2\nb,a,R_1\n" * 2,
            "--columns participant=x",
        ),
        ("trial,item,chosen,count\n1,a,1,7\n1,b,0,3", "differ in their count"),
        ("winner,loser\nfig,plum\nfig,pl", "'pl' could be the start of 'plum'"),
        ("winner,loser\nfig,plum\nfig,pl\n", None),
        ("winner,loser,rt,x\na,b,1.25,1\na,b,1.5,1\na,b,1.", "3 of 4 cells"),
    ],
)
def test_warnings(tmp_path, text, words):
    said = warnings_of(read_text(tmp_path, text))
    assert re.search(words, said) if words else not said


def test_numbered_choices_that_are_places(tmp_path):
    menus = list(itertools.permutations("123")) * 5
    places = csv_text("menu,choice", [("|".join(menu), menu.index("3") + 1) for menu in menus])
    assert "--columns place_from_1=choice" in warnings_of(read_text(tmp_path, places))
    for chosen in (lambda _: "3", lambda menu: menu[0]):
        items = csv_text("menu,choice", [("|".join(menu), chosen(menu)) for menu in menus])
        assert not read_text(tmp_path, items).ledger.warnings


PAIRS = [(*pair, min(pair)) for pair in itertools.permutations("abcd", 2)]


def test_untimed_rows_that_repeat_a_trial(tmp_path):
    looks = [(*row, 170 * k % 900 + 13 * n) for k, row in enumerate(PAIRS * 2) for n in range(3)]
    said = warnings_of(read_text(tmp_path, csv_text("left,right,choice,ms", looks)))
    assert "48 of 72 rows seem to repeat" in said
    in_order = [(*row, k) for k, row in enumerate(sorted(PAIRS * 6))]
    assert not read_text(tmp_path, csv_text("left,right,choice,line", in_order)).ledger.warnings


def test_rounded_times_of_one_who_never_varies_repeat_no_trial(tmp_path):
    rows = [(*PAIRS[k % 2 * 3], 0.4 + k * k % 97 / 100) for k in range(120)]
    assert not read_text(tmp_path, csv_text("left,right,choice,rt", rows)).ledger.warnings


def test_trial_written_once_from_each_side(tmp_path):
    rows = [
        (*pair, choice, 1 + k / 100)
        for k, (a, b, choice) in enumerate(PAIRS * 2)
        for pair in ((a, b), (b, a))
    ]
    said = warnings_of(read_text(tmp_path, csv_text("left,right,choice,rt", rows)))
    assert "24 of 48 rows seem to repeat" in said


def test_column_that_only_begins_like_a_session_keeps_no_rows_apart(tmp_path):
    rows = [(k, *row, k + look / 4) for k, row in enumerate(PAIRS) for look in range(3)]
    loaded = read_text(tmp_path, csv_text("trial,left,right,choice,running_time", rows))
    assert choices(loaded).total() == 12


def test_trial_numbers_that_start_again_with_nobody_named(tmp_path):
    rows = [(k, *row, run) for run in (1, 2) for k, row in enumerate(PAIRS[::run] * run)]
    pasted = csv_text("trial,left,right,choice", [row[:4] for row in rows])
    assert "start again at line 14" in warnings_of(read_text(tmp_path, pasted))
    assert not read_text(tmp_path, csv_text("trial,left,right,choice,block", rows)).ledger.warnings


def test_column_that_describes_an_item_is_not_people(tmp_path):
    rows = [(*row, ord(row[0]), f"{row[1]}.png") for row in PAIRS * 2]
    loaded = read_text(tmp_path, csv_text("left,right,choice,left_id,stim_file", rows))
    assert not loaded.ledger.warnings


def test_unused_columns_are_named_with_keys_too(tmp_path):
    text = "left,right,choice,blk\na,b,f,P\na,b,j,M\n"
    assert "not used: blk" in notes_of(read_text(tmp_path, text, keys={"f": "left", "j": "right"}))


@pytest.mark.parametrize(
    ("name", "data", "kept"),
    [
        ("x.csv", b"winner,loser,participant,date\na,b,P22,may\na,b,P22,may\na,b,P2", 2),
        ("x.csv", "participant,winner,loser\nP22,a,b\nP22,a,b".encode("utf-16")[:-3], 1),
        ("notes.txt", "Çay, Şiş, Yoğurt\n".encode("cp1254"), 0),
        ("x.txt", b"\x1f\x8b\x08\0\xff", 0),
    ],
)
def test_damaged_file_adds_nobody_and_stops_nothing(tmp_path, name, data, kept):
    (tmp_path / "good.csv").write_bytes(b"participant,winner,loser\nP1,a,b\n")
    (tmp_path / name).write_bytes(data)
    loaded = load(tmp_path)
    assert [len(person.comparisons) for person in loaded.people] == [1, kept][: 1 + bool(kept)]
    assert name in warnings_of(loaded)


def test_data_in_a_doubtful_code_page_still_stop_a_folder(tmp_path):
    (tmp_path / "good.csv").write_bytes(b"winner,loser\na,b\n")
    (tmp_path / "x.csv").write_bytes("winner,loser\nŞiş,Yoğurt\n".encode("cp1254"))
    with pytest.raises(InputError, match="--encoding"):
        load(tmp_path)


def test_jatos_archive_with_its_index(tmp_path):
    (tmp_path / "metadata.json").write_text('{"data": [{"studyId": 1}]}', encoding="utf-8")
    for k in (1, 2):
        (folder := tmp_path / f"study_result_{k}" / f"comp-result_{k}").mkdir(parents=True)
        read_text(folder, json.dumps([{"winner": "a", "loser": "b"}]), "data.txt")
    assert [person.id for person in load(tmp_path).people] == ["study_result_1", "study_result_2"]


def test_folders_of_tables_that_were_not_read_are_named(tmp_path):
    (tmp_path / "wave2").mkdir()
    read_text(tmp_path / "wave2", "winner,loser\na,b\n")
    with pytest.raises(InputError, match="that do: wave2"):
        load(tmp_path)
    read_text(tmp_path, "winner,loser\na,b\n")
    assert "not read: wave2" in notes_of(load(tmp_path))
