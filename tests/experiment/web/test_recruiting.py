"""Groups, the cap, endings and bonuses."""

from collections import Counter
from decimal import Decimal

import pytest

from metrochoice.config import InputError, load_study
from tests.experiment.test_sessions import sit
from tests.experiment.web.local import Local, later
from tests.experiment.web.studies import SHORT, fruit_study
from tests.helpers import info_of

TWO = [{"name": name, "kind": "menu", "decisions": 1} for name in ("a", "b")]


def cells(local, status):
    infos = (info_of(path.parent) for path in local.out.glob("*/session.json"))
    return Counter((i["group"], *i["block_order"]) for i in infos if i["status"] == status)


@pytest.mark.parametrize("groups", [None, ["x", "y"]])
@pytest.mark.parametrize("how", ["declines", "leaves", "falls silent"])
def test_those_who_drop_out_are_replaced(tmp_path, monkeypatch, groups, how):
    local = Local(fruit_study(tmp_path, blocks=TWO, groups=groups, counterbalance=True))
    for k in range(12):  # with no balancing, every second loss would be from one cell
        me = local.visitor(f"p{k}", decline=k % 3 == 0 and how == "declines")
        if k % 3 or how == "declines":
            me.send()
        elif how == "leaves":
            me.send(records=[{"type": "leave"}])
        else:
            later(monkeypatch, 31)
        assert max(cells(local, "complete").values(), default=0) <= 1 + k // (4 if groups else 2)
    assert list(cells(local, "complete").values()) == ([2] * 4 if groups else [4] * 2)


def test_people_who_arrive_together_are_spread(tmp_path):
    local = Local(fruit_study(tmp_path, blocks=TWO, groups=["x", "y"], counterbalance=True))
    for k in range(8):
        local.begin(f"p{k}")
    assert list(cells(local, "running").values()) == [2] * 4


def test_the_cap(tmp_path, monkeypatch):
    local = Local(fruit_study(tmp_path, blocks=SHORT, online={"participants": 2}))
    local.visitor("refuser", decline=True).send()
    local.visitor("finisher").send()
    local.begin("slow")
    assert local.begin("third").json == {"refused": "full"}
    assert local.begin("slow").status == 200
    assert not (local.out / "third").exists()
    later(monkeypatch, 31)
    local.visitor("third").send()
    assert Local(local.study.path).begin("fourth").json == {"refused": "full"}


def test_lab_sessions_and_online_ones_share_a_folder(tmp_path):
    path = fruit_study(tmp_path, blocks=SHORT, online={"participants": 2})
    sit(path, "lab1")
    local = Local(path)
    assert [local.begin(who).status for who in ("lab1", "web1", "web2")] == [409, 200, 403]
    with pytest.raises(InputError, match="has an online session"):
        sit(path, "web1")


def test_the_bonus_file(tmp_path, cli):
    local = Local(fruit_study(tmp_path, blocks=TWO))
    for who in ("5f1a", "5f1b", "5f1a,99", "test"):
        local.visitor(
            who, **{"PROLIFIC_PID": who, "STUDY_ID": "s7"} if who != "test" else {}
        ).send()
    local.visitor("5f1c", PROLIFIC_PID="5f1c").send(0, 3)
    result = cli("payments", local.out, "--bonus", "bonus.txt")
    prizes = {
        who: Decimal(info_of(local.out / who)["payment"]["prize"]) for who in ("5f1a", "5f1b")
    }
    lines = (tmp_path / "bonus.txt").read_text(encoding="utf-8").splitlines()
    assert lines == [f"{who},{prize:.2f}" for who, prize in prizes.items()]
    assert "did not come from Prolific: test" in result.out
    assert "not plain letters and digits: 5f1a,99" in result.out
    assert "may record who has been paid" in cli("payments", "data", "--bonus", "bonus.txt").err
    assert info_of(local.out / "5f1a")["online"]["STUDY_ID"] == "s7"
    assert cli("export", "data", "--out", "shared", "--anonymise").code == 0
    shared = b"".join(file.read_bytes() for file in (tmp_path / "shared").rglob("*.*"))
    assert b"STUDY_ID" not in shared
    assert b"PROLIFIC" not in shared


@pytest.mark.parametrize(
    ("address", "cure"),
    [
        ("javascript:alert(1)", "begins with https://"),
        ("C0DE42", "begins with https://"),
        ("https://example.org/credit?survey_code=XXXX", "{participant}"),
    ],
)
def test_a_bad_address_is_refused(tmp_path, address, cure):
    with pytest.raises(InputError, match=r"line .*online > complete") as caught:
        load_study(fruit_study(tmp_path, online={"complete": address}))
    assert cure in str(caught.value)


def test_what_only_the_lab_has(tmp_path, cli):
    cli("init", "motion", "--example", "motion")
    assert "Not online: display > drawing" in cli("check", "motion").out
    assert "study.yaml, line 8: it cannot run online" in cli("serve", "motion").err
    devices = {"markers": {"port": "COM3"}, "photodiode": True}
    devices["buttons"] = {"port": "COM4", "characters": {"1": "f"}}
    degrees = {"image_degrees": 2, "screen_width": 50, "viewing_distance": 60}
    said = cli("check", fruit_study(tmp_path, devices=devices, display=degrees)).out
    assert [key for key in devices if f"Online: devices > {key}" not in said] == []
    assert "Not online: display > image_degrees" in said


def test_keys_by_place_are_said_to_differ(study, cli):
    assert "Online: keys > by" in cli("check", study(keys={"by": "place"})).out
    assert "keys > by" not in cli("check", study()).out


def test_what_cannot_run_online_is_said(study, cli):
    many = [f"s{k}" for k in range(70)]
    path = study(stimuli=many, blocks=[{"kind": "menu"}], agent=None, display={"screen": 1})
    said = cli("check", path).out
    assert "Not online: blocks: a menu of over 64" in said
    assert "Online: display > screen" in said
    for command in ("serve", "bundle"):
        assert "it cannot run online" in cli(command, path).err
