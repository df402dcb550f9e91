"""Tables in which people, fillers, slips or the order of alternatives are easy to miss."""

import random

import pandas as pd
import pytest

from metrochoice.analysis.reading.loading import load, read
from metrochoice.analysis.reading.side_tables import read_side_table
from metrochoice.config import InputError
from tests.analysis.reading.helpers import choices, csv_text, notes_of, read_text, warnings_of, wins
from tests.analysis.reading.test_advice import hinted, refusal, sizes

FRUIT = ["fig", "kiwi", "plum", "date", "lime", "pear"]


def pairs(count=60, **columns):
    """Return pairs answered at random, with further columns by each row's number."""
    rng = random.Random(0)
    rows = [(*pair, rng.choice(pair)) for pair in (rng.sample(FRUIT, 2) for _ in range(count))]
    frame = pd.DataFrame(rows, columns=["left", "right", "choice"])
    return frame.assign(**{name: list(map(cell, range(count))) for name, cell in columns.items()})


def shuffled(frame):
    return frame.sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.mark.parametrize(
    ("frame", "name"),
    [
        (shuffled(pairs(x=lambda k: 4 + 3 * (k // 30))), "x"),
        (shuffled(pairs(x=lambda k: int(k > 25), clock=lambda k: f"10:{k:02}")), "x"),
        (shuffled(pairs(x=lambda k: f"n{k // 25}@example.org")), "x"),
        (pairs(x=lambda k: f"s{k}" * (k % 20 == 0)), "x"),
        (pairs(run_id=lambda k: k // 10), "run_id"),
        (pairs(session=lambda k: f"{7919 * (9 + k // 10):x}"), "session"),
    ],
    ids=["equal shares", "a clock", "addresses", "merged cells", "run_id", "session"],
)
def test_hidden_people(frame, name):
    assert f"participant={name};" in warnings_of(load(frame))


def test_people_who_take_each_question_in_turn():
    frame = pairs(120, x=lambda k: k % 12 + 1)
    assert not load(frame).ledger.warnings
    assert "participant=x" in warnings_of(load(frame.assign(trial=frame.index // 12)))


def test_people_known_only_by_their_tastes():
    rng = random.Random(0)
    tastes = [rng.sample(FRUIT, 6) for _ in range(5)]
    frame = pairs(400, x=lambda k: rng.randrange(5))
    assert not load(frame).ledger.warnings
    frame["choice"] = [
        min(row.left, row.right, key=tastes[row.x].index) for row in frame.itertuples()
    ]
    assert "participant=x" in warnings_of(load(frame))


def test_columns_that_follow_the_answer_are_not_people():
    frame, rng = pairs(600), random.Random(1)
    right = frame["choice"] == frame[["left", "right"]].min(axis=1)
    frame["a"], frame["b"] = (
        right.astype(int),
        [sum(rng.random() < 0.4 + 0.2 * one for _ in range(4)) for one in right],
    )
    frame["c"] = frame["choice"] + ".png"
    assert load(frame).ledger.warnings == []


def test_opening_says_when_files_were_taken_as_people():
    frame = shuffled(pairs(x=lambda k: k % 2))
    assert "No column names the participants" in load(frame).ledger.as_read[1]
    assert "No column names the participants" in repr(read(frame))
    assert "No column" not in load(frame, columns="participant=x").ledger.as_read[1]


def test_opening_has_three_trials_however_many_tables():
    frames = [pairs(**{name: lambda k, n=name: n}) for name in ("block", "group", "participant")]
    lines = load([*frames, pairs()]).ledger.as_read
    assert [line[:11] for line in lines[2:]] == ["DataFrame 1", "DataFrame 2", "DataFrame 3"]


def test_files_that_share_out_one_session_are_joined_with_no_warning():
    frame = pairs(participant=lambda k: "p", trial=lambda k: k)
    assert not load([frame[::2], frame[1::2]]).ledger.warnings
    assert "were joined" in warnings_of(load([frame[:30], frame[30:]]))
    assert "were joined" in warnings_of(load([frame[:30], frame[30:].assign(trial=range(30))]))


def triples(names, count, worst, seed=0):
    rng = random.Random(seed)
    menus = [rng.sample(names, 3) for _ in range(count)]
    return pd.DataFrame(
        {"menu": menus, "choice": [rng.choice([i for i in m if i != worst]) for m in menus]}
    )


def test_filler_is_told_from_a_bad_alternative_by_its_spelling():
    series = [f"img{k}" for k in range(1, 6)]
    assert "--empty b.bmp" in warnings_of(load(triples([*series, "b.bmp"], 20, "b.bmp")))
    assert not load(triples([*series, "img6"], 20, "img6")).ledger.warnings


def test_one_person_who_never_takes_an_alternative_makes_it_no_filler():
    frames = [triples(FRUIT, 120, worst, seed) for seed, worst in enumerate(FRUIT[:3])]
    assert "--empty fig" in warnings_of(load(frames[0]))
    assert "--empty" not in warnings_of(loaded := load(frames)) + notes_of(loaded)


def test_two_fillers_and_a_slip():
    rng = random.Random(0)
    menus = [rng.sample(FRUIT, rng.randint(2, 4)) for _ in range(120)]
    rows = [([*menu, *["gap", "hole"][len(menu) - 2 :]], rng.choice(menu)) for menu in menus]
    frame = pd.DataFrame(
        [*rows, (["fig", "kiwi", "plum", "hole"], "hole")], columns=["menu", "choice"]
    )
    assert all(f"--empty {name}" in warnings_of(load(frame)) for name in ("gap", "hole"))
    assert not load(frame, empty=["gap", "hole"]).ledger.warnings
    assert "gap,hole has no effect" in warnings_of(load(frame, empty="gap,hole"))


def journeys(absent=0):
    """The train is offered in every other trial. `choice` counts car, bus and train."""
    rng = random.Random(0)
    rows = [
        (1, 1, k % 2, rng.randint(1, 9), rng.randint(1, 9), 5 if k % 2 else absent)
        for k in range(90)
    ]
    frame = pd.DataFrame(
        rows, columns=[f"{a}_{m}" for a in ("av", "cost") for m in ("car", "bus", "train")]
    )
    return frame.assign(choice=[rng.randint(1, 2 + k % 2) for k in range(90)])


def test_absent_alternatives_that_were_read_as_present():
    columns = "attribute.cost=cost_*,place_from_1=choice"
    said = warnings_of(load(journeys(-99), columns=columns))
    assert "av_train. Where it says no" in said
    assert "--empty=-99" in said
    mended = load(journeys(-99), columns=columns, empty=-99)
    assert (sizes(mended), mended.ledger.warnings) == ((1, 45, 45), [])


def test_hint_for_attributes_and_a_place():
    hint = hinted(refusal(journeys()))
    assert hint == "available=av_*,attribute.cost=cost_*,place_from_1=choice"


def test_patterns_in_two_orders_do_not_settle_a_place():
    frame = journeys().iloc[:, [1, 0, 2, 3, 4, 5, 6]]
    columns = ["available=av_*,attribute.cost=cost_*,place_from_1=choice"]
    cure = "attribute.cost=cost_car+cost_bus+cost_train"
    assert cure in refusal(frame, columns=columns)
    assert wins(load(frame, columns=[*columns, cure]))["car"] == (frame["choice"] == 1).sum()


def test_equal_ratings_are_not_lost_in_silence():
    rng = random.Random(0)
    rows = [(a, b, int(a >= b)) for a, b in (rng.choices(range(9), k=2) for _ in range(60))]
    frame, keys = pd.DataFrame(rows, columns=["r1", "r2", "choice"]), "1=left,0=right"
    assert hinted(refusal(frame)) == "values=r1+r2"
    assert "values=r1+r2" in warnings_of(load(frame, columns="left=r1,right=r2", keys=keys))
    assert sizes(load(frame, columns="left=r1,right=r2,values=r1+r2", keys=keys)) == (1, 60, 0)
    assert "Read as places" not in warnings_of(load(frame, columns="values=r*,place_from_0=choice"))


def test_marks_given_as_the_choice():
    frame = pd.DataFrame({"trial": [1, 1, 2, 2], "item": list("abab"), "y": [1, 0, 0, 1]})
    assert hinted(refusal(frame, columns="choice=y")) == "chosen=y"


@pytest.mark.parametrize("slip", ["FIG", "fig.", "**fig**", "<b>fig</b>&nbsp;", "fig\nmore"])
def test_respelt_alternative_gets_a_warning(slip):
    frame = pairs()
    frame.loc[60] = slip, "kiwi", "kiwi"
    assert "two alternatives" in warnings_of(load(frame))
    assert "two alternatives" in warnings_of(load(read(frame).trials))
    frame.loc[61] = slip, "fig", "fig"
    assert "two alternatives" not in warnings_of(load(frame))


def test_stray_id_gets_a_warning():
    frame = pairs(participant=lambda k: k // 30 if k else "#DIV/0!")
    assert "'#DIV/0!' is taken as a participant" in warnings_of(load(frame))


@pytest.mark.parametrize("end", ["Total,,,,6\n", "```\n"])
def test_last_row_that_is_no_data(tmp_path, end):
    text = csv_text(
        "participant,left,right,choice,rt", [("p", "a", "b", "a", k) for k in (1, 2, 3)]
    )
    loaded = read_text(tmp_path, text + end)
    assert choices(loaded) == {("p", frozenset("ab"), "a"): 3}
    assert (len(loaded.people), loaded.ledger.warnings) == (1, [])
    assert list(loaded.ledger.left_out) == ["a row of totals"] * end.startswith("Total")


def test_slip_in_a_side_table_is_refused(tmp_path):
    (path := tmp_path / "t.csv").write_text("trial,place\n1,1\n#REF!,2\n2,1\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 3: '#REF!' in column 'trial'"):
        read_side_table(path, {"trial": ("trial",)}, "looks", None)


def test_alternative_that_loses_all_its_pairs_is_no_filler():
    frame = pairs()
    frame["choice"] = frame[["left", "right"]].min(axis=1)
    assert "--empty" not in warnings_of(loaded := load(frame)) + notes_of(loaded)


def test_gamble_has_one_name_however_its_numbers_are_spelt(tmp_path):
    text = "p;x;q;y;choice\n0,30;10;1;2;left\n1,0;2;3E-01;10.0;right\n"
    assert wins(read_text(tmp_path, text, columns="left=p+x,right=q+y")) == {"0.3/10": 2}


def test_table_of_trials_with_no_rows_is_refused(tmp_path):
    read(pairs()).trials[:0].to_csv(tmp_path / "t.csv", index=False)
    assert "no trial could be read" in refusal(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("header", "rows", "kind"),
    [
        ("who,w,x,y,z", lambda rng, k: [(k, *rng.sample(FRUIT[:4], 4))], "rankings"),
        (
            "trial,item,rank",
            lambda rng, k: [(k, item, n) for n, item in enumerate(rng.sample(FRUIT, 3), 1)],
            "rankings",
        ),
        (
            "set,item,best,worst",
            lambda rng, k: [
                (k, item, int(n == k % 4), int(n == (k + 1) % 4))
                for n, item in enumerate(rng.sample(FRUIT, 4))
            ],
            "best-worst",
        ),
        (
            "s1,s2,s3,most,least",
            lambda rng, k: [(*rng.sample(FRUIT, 3), *rng.sample([1, 2, 3], 2))],
            "best-worst",
        ),
        ("who,t1,t2,t3,t4,t5", lambda rng, k: [(k, *rng.choices("123", k=5))], "survey export"),
    ],
)
def test_more_shapes_are_named(header, rows, kind):
    rng = random.Random(0)
    frame = pd.DataFrame(
        [row for k in range(40) for row in rows(rng, k)], columns=header.split(",")
    )
    assert kind in refusal(frame)
