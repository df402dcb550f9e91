"""DataFrames in place of files, and the data that `read` returns."""

import io
import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

from metrochoice.analysis import analyse, compare
from metrochoice.analysis.reading.loading import load, read
from metrochoice.config import InputError
from tests.analysis.reading.helpers import (
    CASES,
    TABLES,
    choice_rows,
    choices,
    every_field,
    findings,
    options_for,
    read_csv,
    warnings_of,
    wins,
)
from tests.helpers import FIXTURES, write_csv

PAIRS = pd.DataFrame(
    {"left": list("abca"), "right": list("bcac"), "choice": list("abaa")}, index=[10, 20, 30, 40]
)
WINS = {"a": 3, "b": 1}
QUICK = {"models": "logit", "population": "none", "jobs": 1}


def as_frame(path):
    if path.suffix in (".json", ".txt"):
        lines = path.read_text(encoding="utf-8").splitlines()
        return pd.DataFrame([trial for line in lines for trial in json.loads(line)])
    if path.suffix == ".RData":
        return next(iter(rdata.read_rda(path).values()))
    if path.suffix == ".csv":
        return read_csv(path)
    return {".sav": pd.read_spss, ".dta": pd.read_stata}[path.suffix](path)


@pytest.mark.parametrize("name", TABLES)
def test_frame_is_read_as_its_file_is_whatever_its_types(name):
    frame, options = as_frame(CASES / name), options_for(name)
    file = load(CASES / name, **options)
    arrow, nullable = frame.convert_dtypes(dtype_backend="pyarrow"), frame.convert_dtypes()
    for typed in (frame, arrow, nullable, frame.astype(object), frame.astype("category")):
        before, loaded = typed.copy(), load(typed, **options)
        alone = {"id": ""} if loaded.people[0].id == "DataFrame" else {}
        assert every_field(loaded, **alone) == every_field(file, **alone)
        assert +loaded.ledger.left_out == +file.ledger.left_out
        assert len(loaded.ledger.warnings) == len(file.ledger.warnings)
        pd.testing.assert_frame_equal(typed, before)


def test_frame_that_names_nobody_needs_its_files_name_only_for_the_folds(tmp_path):
    frame = pd.concat([PAIRS] * 6, ignore_index=True)
    frame.loc[::5, "choice"] = frame["right"]
    frame.to_csv(path := tmp_path / "01.csv", index=False)
    own, file = (findings(analyse(one, resamples=19, jobs=1)) for one in (frame, path))
    assert own["participants"] == [file["participants"][0] | {"id": "DataFrame"}]
    assert own["group"] == file["group"]
    named = frame.assign(participant="01")
    assert findings(compare(named, **QUICK)) == findings(compare(path, **QUICK))


def test_results_are_the_files_and_data_can_be_analysed_again():
    path, options = CASES / "pooled-with-keys" / "d.csv", options_for("pooled-with-keys")
    data = read(as_frame(path), **options)
    shown, held = repr(data), every_field(load(data))
    for run, own in ((analyse, {"resamples": 19, "jobs": 1}), (compare, QUICK)):
        first = run(data, min_rt=0.9, **own)
        assert findings(first) == findings(run(path, min_rt=0.9, **own, **options))
        assert run(data, min_rt=0.9, **own).to_dict() == first.to_dict()
    assert (repr(data), every_field(load(data))) == (shown, held)
    with pytest.raises(InputError, match="read already, so keys, pool"):
        analyse(data, pool=True, **options)


@given(
    rows=choice_rows(st.text('abé 07._,"', min_size=1, max_size=4).map("i{}x".format)),
    container=st.sampled_from([list, tuple, np.array]),
    categories=st.booleans(),
    index=st.sampled_from([[], ["participant"], ["participant", "choice"]]),
)
def test_any_frame_is_read_as_its_file(tmp_path, rows, container, categories, index):
    def typed(cell):
        if isinstance(cell, list):
            return "|".join(map(typed, cell))
        return "" if cell is None else str(cell)

    path = write_csv(tmp_path / "t.csv", ",".join(rows[0]), [map(typed, r.values()) for r in rows])
    frame = pd.DataFrame(rows)
    for name in frame:
        if name in ("menu", "values"):
            frame[name] = frame[name].map(container)
        else:
            frame[name] = frame[name].astype("category") if categories else frame[name]
    found, file = load(frame.set_index(index) if index else frame), load(path)
    assert every_field(found) == every_field(file)
    assert +found.ledger.left_out == +file.ledger.left_out


@pytest.mark.parametrize(
    "times",
    [
        [0.3, 1.25, None, 2],
        pd.array([0.3, 1.25, pd.NA, 2], dtype="Float64"),
        pd.array([0.3, 1.25, pd.NA, 2], dtype="Float32"),
        pd.array([0.3, 1.25, None, 2], dtype="float32[pyarrow]"),
        pd.to_timedelta([300, 1250, None, 2000], unit="ms"),
        pd.array([300, 1250, None, 2000], dtype="duration[ms][pyarrow]"),
        np.array([timedelta(seconds=0.3), np.timedelta64(1250, "ms"), pd.NaT, 2], dtype=object),
    ],
)
def test_times_may_be_of_any_type(times):
    (person,) = load(PAIRS.assign(rt=times)).people
    np.testing.assert_array_equal(person.comparisons["time"], [0.3, 1.25, np.nan, 2])


def test_whole_numbers_stay_whole_and_long_ones_exact():
    ids = pd.array([2**60 + 1, 2**60 + 1, 2**60 + 2, None], dtype="Int64")
    frame = pd.DataFrame(
        {"left": [1, 2, 3, None], "right": [2, 3, 1, 1], "choice": [1, 3, 3, None]}
    )
    for people in (ids, pd.Categorical(ids)):
        loaded = load(frame.assign(participant=people))
        assert [person.id for person in loaded.people] == [str(2**60 + 1), str(2**60 + 2)]
        assert wins(loaded) == {"1": 1, "3": 2}


@pytest.mark.parametrize("dtype", [bool, "boolean", "bool[pyarrow]", object])
@pytest.mark.parametrize(
    "options",
    [
        {"columns": {"place_from_0": "b"}},
        {"columns": "choice=b", "keys": {True: "right", False: "left"}},
        {"columns": ["choice=b"], "keys": "1=right,0=left"},
    ],
)
def test_booleans_are_words_or_numbers(dtype, options):
    marks = pd.array([False, False, True, False], dtype=dtype)
    frame = PAIRS.drop(columns="choice").assign(b=marks)
    assert wins(load(frame, **options)) == WINS
    assert wins(load(frame, where={"b": False}, **options)) == {"a": 2, "b": 1}


def test_lists_may_hold_any_names_and_come_from_arrow():
    menus = [["a|b", "c, d", "[e]"], ["a|b", "[e]", "c, d"]]
    frame = pd.DataFrame({"menu": menus, "choice": ["a|b", "[e]"], "values": [[1, 2, 3.5]] * 2})
    arrow = pa.Table.from_pandas(frame).to_pandas(types_mapper=pd.ArrowDtype)
    for loaded in (load(frame), load(arrow), load(frame, split="_")):
        assert wins(loaded) == {"a|b": 1, "[e]": 1}
        assert loaded.people[0].cells[0].values.tolist() == [[3.5, 1, 2], [2, 1, 3.5]]


def test_columns_need_not_be_named_by_text():
    numbered = PAIRS.set_axis([0, 1, 2], axis=1)
    assert wins(load(numbered, columns={"left": 0, "right": 1, "choice": 2})) == WINS
    assert wins(load(numbered, columns={"menu": [0, 1], "choice": 2})) == WINS
    like_header = pd.DataFrame([[0, 1, 2, 3], [3, 2, 0, 1]])
    assert wins(load(like_header, columns="menu=0+1+2,place_from_1=3")) == {"2": 1, "3": 1}
    levels = pd.MultiIndex.from_tuples([("item", 1), ("item", 2), ("choice", "")])
    assert wins(load(PAIRS.set_axis(levels, axis=1), columns="menu=item_*")) == WINS


def test_index_is_a_column_and_people_in_an_unnamed_one_are_not_pooled_in_silence():
    assert wins(load(PAIRS.set_index("left", drop=False))) == WINS
    many = pd.concat([PAIRS, PAIRS.assign(choice=PAIRS["right"])] * 3, ignore_index=True)
    stacked = pd.concat({"ann": many, "bo": many})
    assert "participant=index_0" in warnings_of(load(stacked))
    assert "participant=index" in warnings_of(load(stacked.droplevel(1)))
    assert len(load(stacked.rename_axis(["participant", None])).people) == 2


@pytest.mark.parametrize("names", [list("abc"), [0, 1, 2], [7, 8, 9]])
def test_win_matrix_has_its_names_in_the_index(names):
    matrix = pd.DataFrame([[0, 5, 4], [1, 0, 3], [2, 0, 0]], index=names, columns=names)
    right = dict(zip(map(str, names), (9, 4, 2), strict=True))
    assert wins(load(matrix)) == wins(load(matrix.rename_axis("winner"))) == right
    assert len(load(pd.concat({"ann": matrix, "bo": matrix})).people) == 2
    with pytest.raises(InputError, match=f"^DataFrame, row {names[1]!r}: '-3' in column"):
        load(matrix.replace(3, -3))


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (PAIRS.assign(choice=list("abza")), "^DataFrame, row 30, column 'choice': the choice 'z'"),
        (PAIRS.assign(rt=[1, "slow", 1, 1]), "^DataFrame, row 20: 'slow' in column 'rt'"),
        (PAIRS.assign(Participant=[1, 1, 1, None]), "row 40, column 'Participant': the part"),
        (PAIRS.assign(rt=[1, 1, "?", 1]).set_axis(list("wxyz")), "row 'y':"),
        (PAIRS.assign(rt=[1, 1, "?", 1]).set_axis([0, 1, 0, 1]), r"row 0 \(position 2\):"),
        (PAIRS.assign(rt=[1, 1, "?", 1]).set_index(["left", "right"]), r"row \('c', 'a'\):"),
        (PAIRS.assign(rt=[900] * 4), "rt_ms=rt"),
        (PAIRS.iloc[:0], "it is empty"),
        (pd.read_csv(FIXTURES / "format-3/sim-0-001/trials.csv"), r"read\(folder\).trials"),
        (PAIRS["choice"], "not pandas.Series. Give the whole DataFrame"),
        (PAIRS.to_dict(), "not dict. Make a table"),
        (PAIRS.to_numpy(), "Item 1 of the data.*not numpy.ndarray"),
        (pa.Table.from_pandas(PAIRS), "to_pandas"),
        (io.StringIO("left,right,choice"), "not _io.StringIO"),
        (None, "not NoneType"),
        ([], "list of data is empty"),
        ([read(PAIRS)], "cannot be part of a list"),
    ],
)
def test_errors_name_the_row_and_the_cure(frame, words):
    with pytest.raises(InputError, match=words) as caught:
        read(frame)
    assert "line" not in str(caught.value)


def test_frames_mix_with_paths_and_count_once():
    path = CASES / "winner-loser" / "d.csv"
    loaded = load([path, PAIRS, PAIRS.copy().assign(participant="z"), pd.read_csv(path)])
    assert loaded.ledger.sources == [str(path), "DataFrame 2", "DataFrame 3"]
    assert choices(loaded).total() == 60 + 4 + 4


def test_side_tables_may_be_frames(tmp_path):
    rng = np.random.default_rng(0)
    menus = [rng.permutation(list("abcd"))[:3] for _ in range(30)]
    data = read(pd.DataFrame({"menu": menus, "choice": [min(rng.choice(m, 2)) for m in menus]}))
    sides = {
        "items": pd.DataFrame({"worth": [4, 3, 1.5, 1]}, index=pd.Index(list("abcd"), name="id")),
        "places": pd.DataFrame({"place": [1, 2, 3], "x": [0, 1, 2.5]}).set_index("place"),
        "looks": pd.DataFrame({"place": rng.integers(1, 4, 120)}, np.arange(120) // 4),
    }
    sides["looks"].index.name = "trial"
    for name, frame in sides.items():
        frame.to_csv(tmp_path / f"{name}.csv")
    files = {name: tmp_path / f"{name}.csv" for name in sides}
    found = compare(data, values="worth", **sides, **QUICK).to_dict()
    right = compare(data, values="worth", encoding="cp1252", **files, **QUICK).to_dict()
    assert found["settings"]["items"] == "DataFrame of items"
    naming_files = {"settings": None, "data": None}
    assert found | naming_files == right | naming_files
    with pytest.raises(InputError, match="DataFrame of places, row 2: 'x' is empty"):
        compare(data, places=sides["places"].replace(1, np.nan))
    with pytest.raises(InputError, match=r"items: .* not pandas.Series"):
        compare(data, items=sides["items"]["worth"])


def test_data_print_their_people_losses_and_warnings_without_markup():
    frame = PAIRS.assign(participant="<b>\x1b", choice=["a", None, "a", "a"], practice=[1, 0, 0, 0])
    data = read(frame)
    for text in (repr(data), data._repr_html_()):
        assert "Read 1 participant, 3 comparisons" in text
        assert "(no response): 1" in text
        assert text.index("practice=0") < text.index("row 10")
        assert "\x1b" not in text
    assert "&lt;b&gt;\\x1b" in data._repr_html_()
