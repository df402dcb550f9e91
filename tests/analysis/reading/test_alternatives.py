"""What a table says of each alternative: fillers, availability, attributes and positions."""

from itertools import permutations

import pandas as pd
import pytest

from metrochoice.analysis.reading.loading import load, read
from metrochoice.config.errors import InputError
from tests.analysis.reading.helpers import choices, every_field, notes_of, read_text, wins
from tests.helpers import FIXTURES

CASES = FIXTURES / "alternatives"


def sizes(loaded):
    people = loaded.people
    finals = sum(len(cell.choices) for one in people for cell in one.cells)
    return len(people), sum(len(one.comparisons) for one in people), finals


def trials(folder, text, columns=None, **options):
    """Return the table of trials, which must read back as the text was read."""
    loaded = read_text(folder, text, columns=columns, **options)
    table = read(folder / "t.csv", columns=columns, **options).trials
    assert every_field(load(table)) == every_field(loaded)
    return table


@pytest.mark.parametrize(
    ("name", "columns", "options", "right"),
    [
        ("filler-picture", "menu=s1+s2+s3+s4,place_from_1=clicked", {"empty": "b.bmp"}, (1, 8, 16)),
        ("filler-any-place", "menu=a+b+c+d", {"empty": ["empty.png"]}, (1, 0, 40)),
        ("all-rows-dropped", "available=av_*,place_from_1=choice", {}, (3, 12, 6)),
        ("all-rows-dropped", "menu=av_*,place_from_1=choice,available=av_*", {}, (3, 12, 6)),
        ("item-from-two-columns", "left=p_left+x_left,right=p_right+x_right", {}, (1, 12, 0)),
        ("wide-fixed-alternatives", "participant=id,attribute.price=price.*", {}, (2, 0, 12)),
    ],
)
def test_cases_and_their_tables_of_trials(name, columns, options, right):
    loaded = load(CASES / f"{name}.csv", columns=columns, **options)
    assert sizes(loaded) == right
    assert {item for one in loaded.people for item in one.ids} in (
        {"date", "fig", "kiwi", "plum"},
        {"fig", "kiwi", "plum"},
        {"bus", "car", "rail"},
        {"0.2/30", "0.5/10", "0.5/12", "0.8/6"},
    )
    table = read(CASES / f"{name}.csv", columns=columns, **options).trials
    assert every_field(load(table)) == every_field(loaded)


def test_a_pattern_follows_the_file_unless_its_matches_are_numbered():
    pairs = CASES / "pattern-alphabetical-pairs.csv"
    found = load(pairs, columns="menu=img_*,choice=key", keys="u=1,d=2")
    assert wins(found) == {"date": 22, "kiwi": 4, "plum": 4}
    found = load(CASES / "pattern-alphabetical.csv", columns="menu=img_*,place_from_0=button")
    assert wins(found) == {"date": 21, "plum": 6, "kiwi": 2, "fig": 1}


def test_the_cheapest_place_is_chosen():
    table = read(CASES / "places-as-items.csv", columns="item=alt,attribute.price=price").trials
    prices = [list(map(float, cell.split("|"))) for cell in table["attribute.price"]]
    assert [min(p) == p[int(c) - 1] for p, c in zip(prices, table.choice, strict=True)] == [
        True
    ] * 30


def test_times_in_several_columns(tmp_path):
    path = CASES / "rt-in-several-columns.csv"
    data = read(path, columns="menu=s1+s2+s3,place_from_1=Clicked,rt_ms=Two.RT+Three.RT")
    frame = pd.read_csv(path)
    assert data.trials.event.value_counts().to_dict() == {"pair": 6, "menu": 6}
    assert list(data.trials.rt) == list(frame["Two.RT"].fillna(frame["Three.RT"]) / 1000)
    text = "menu,choice,a,b\nx|y,x,0,1.5\nx|y,x,2,0\n"
    assert list(trials(tmp_path, text, "rt=a+b").rt) == [1.5, 2]
    with pytest.raises(InputError, match="line 4: several of the columns of times"):
        read_text(tmp_path, text + "x|y,x,1,2", columns="rt=a+b")


@pytest.mark.parametrize("menu", ["img_*", "img_top+img_mid+img_low"])
def test_patterns_pair_up_by_name_in_any_order_of_columns(menu):
    row = {"img_top": "a", "img_mid": "b", "img_low": "c", "choice": "b"}
    for order in permutations([("top", 1), ("mid", 2), ("low", 3)]):
        more = {f"v_{k}": n for k, n in order} | {f"{k[0]}_cost": 10 * n for k, n in order[::-1]}
        columns = f"menu={menu},values=v_*,attribute.Cost=*_cost"
        first = read(pd.DataFrame([row | more]), columns=columns).trials.iloc[0]
        assert list(first[["menu", "values", "attribute.cost"]]) == ["a|b|c", "1|2|3", "10|20|30"]


@pytest.mark.parametrize(
    ("text", "columns", "keys"),
    [
        ("img_right,img_left,v_l,v_r,choice\nb,a,1,2,left", "menu=img_*,values=v_*", None),
        ("left,right,v_right,v_left,choice\na,b,2,1,f", "values=v_*", "f=left,j=right"),
        ("menu,v.a,v.b,v.c,choice\nb|a,1,2,3,a", "values=v.*", None),
        ("x,y,px,py,values,choice\nb,a,right,left,2|1,left", "menu=x+y,position=px+py", None),
        ("x,y,z,values,c1,c2,c3\na,-,b,1|0|2,1,0,0", "menu=x+y+z,chosen=c*", None),
        ("menu,values,on,choice\na|c|b,1|5|2,1|0|1,a", "available=on", None),
        ("menu,values,place_from_1\nb|-|a,2|-|1,3", None, None),
        (
            "trial,item,chosen,value,available\n1,a,1,1,1\n1,c,0,5,0\n1,-,0,,1\n1,b,0,2,1",
            None,
            None,
        ),
        ("v.A,v.B,v.C,choice\n1,2,NA,a", "values=v.*", None),
    ],
)
def test_a_worth_1_is_chosen_over_b_worth_2(tmp_path, text, columns, keys):
    (row,) = trials(tmp_path, text, columns, keys=keys, empty="-").to_dict("records")
    assert row["choice"].lower() == "a"
    assert dict(zip(row["menu"].lower().split("|"), row["values"].split("|"), strict=True)) == {
        "a": "1",
        "b": "2",
    }


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("a,b,c,pa,pb,pc,choice\nx,y,z,2,0,1,y", "menu=a+b+c,position=p*"),
        ("a,b,c,pa,pb,pc,choice\nx,y,z,300,-300,0,y\nx,y,z,,,,", "menu=a+b+c,position=p*"),
        ("menu,p,place_from_1\nx|y|z,Right|left|middle,2", "position=p"),
        ("trial,item,chosen,position\n1,x,0,3\n1,y,1,1\n1,z,0,2", None),
    ],
)
def test_positions(tmp_path, text, columns):
    table = trials(tmp_path, text, columns)
    assert list(table.iloc[0][["menu", "positions", "choice"]]) == ["x|y|z", "3|1|2", "y"]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("l,r,choice\n3,3,right\n3,4,left", "values=l+r"),
        ("l,r,choice\n3,3,right\n3,4,left", "left_value=l,right_value=r"),
        ("left_value,right_value,choice\n3,3,right\n3,4,left", None),
        ("l,r,choice\n3,3,right\n3,4,left", "left=l,right=r,left_value=l,right_value=r"),
        ("l,r,choice\n3,3,right\n3,4,left", "menu=l+r,values=l+r"),
        ("trial,v,chosen\n1,3,0\n1,3,1\n2,3,1\n2,4,0", "value=v"),
        ("trial,v,chosen\n1,3,0\n1,3,1\n2,3,1\n2,4,0", "item=v,value=v"),
    ],
)
def test_equal_ratings_are_still_a_trial(tmp_path, text, columns):
    table = trials(tmp_path, text, columns)
    assert list(table["values"]) == ["3|3", "3|4"]
    assert [m.split("|").index(c) for m, c in zip(table.menu, table.choice, strict=True)] == [1, 0]


def test_places_with_other_attributes_are_other_trials(tmp_path):
    text = "trial,a,b,choice\n" + "".join(f"1,{k},9,1\n" for k in range(8))
    loaded = read_text(tmp_path, text, columns="attribute.x=a+b")
    assert choices(loaded) == {("t", frozenset("12"), "1"): 8}
    assert "they are places" in notes_of(loaded)


def test_a_filler_that_was_chosen_is_counted(tmp_path):
    text = "a,b,c,k\nx,0.0,y,2\nx,y,0,2\n"
    loaded = read_text(tmp_path, text, columns="menu=a+b+c,place_from_1=k", empty=0)
    assert wins(loaded) == {"y": 1}
    assert +loaded.ledger.left_out == {"a filler was chosen": 1}


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        ("a1,a2,a3,c1,c2,c3\n1,1,0,0,0,1", "available=a*,chosen=c*", "not among those on offer"),
        ("a1,a2,choice\n1,maybe,1", "available=a*", "line 2: 'maybe' is neither yes nor no"),
        ("trial,item,chosen,on\n1,a,1,0\n1,b,0,1", "available=on", "chosen, but is not available"),
        ("menu,p,choice\na|b|c,1|1|2,a", "position=p", "do not give each alternative its own"),
        ("menu,p,choice\na|b|c,,a", "position=p", "do not give each alternative its own"),
        ("menu,p,choice\na|b|c,1|2,a", "attribute.p=p", "2 entries of 'attribute.p' for 3"),
        ("p.a,p.b,q.a,q.d,choice\n1,2,3,4,a", "attribute.p=p.*,attribute.q=q.*", "for a, d"),
        ("p,choice\n1,1", "attribute.p=p", "describes one alternative"),
    ],
)
def test_refusals(tmp_path, text, columns, words):
    with pytest.raises(InputError, match=words):
        read_text(tmp_path, text, columns=columns)
