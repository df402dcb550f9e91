"""Each person's pairs, chains and menus, drawn from a pool."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from metrochoice.config import load_study
from metrochoice.config.advice import remarks_on
from metrochoice.config.errors import InputError
from metrochoice.config.menu_layouts import START_TARGET, arrange, logged_centres
from metrochoice.experiment.agent_stage import AgentStage
from metrochoice.experiment.pilot import pilot_in_memory
from metrochoice.experiment.stage import Response
from tests.helpers import LIKING

POOL = [f"x{k}" for k in range(24)]
AGENT = {"model": "luce", "vary": {"values": 1}}


@pytest.fixture
def drawn(study, monkeypatch):
    """Pilot some blocks. Return each one's menus and fallbacks, and the person's ratings."""

    def run(*blocks, number=1, rate=None, stimuli=POOL):
        def ask(_, view):
            return Response(None, 1, "mouse", 0, 1, 0, answer=str(rate(view.item)))

        if rate:
            monkeypatch.setattr(AgentStage, "ask", ask)
        named = [{"name": f"b{k}"} | block for k, block in enumerate(blocks)]
        loaded = load_study(study(stimuli=stimuli, blocks=[LIKING, *named], agent=AGENT))
        rows = pilot_in_memory(loaded, 0, number)[0].rows
        ends = [row for row in rows if row["event"] == "final" or row["kind"] == "pairs"]
        found = [
            [
                (
                    row["menu"].split("|")
                    if "menu" in row
                    else [row["incumbent"], row["proposal"]],
                    row["fallback"],
                )
                for row in ends
                if row["block"] == block["name"]
            ]
            for block in named
        ]
        return *found, {row["item"]: row["rating"] for row in rows if row["event"] == "rating"}

    return run


def members(menus):
    return {item for menu, _ in menus for item in menu}


def test_random_menus_have_each_size_equally_often_and_differ_between_people(drawn):
    block = {"kind": "menu", "decisions": 60, "draw": {"size": [3, 6]}}
    (one, _), (again, _), (other, _) = (drawn(block, number=number) for number in (1, 1, 2))
    assert Counter(len(set(menu)) for menu, _ in one) == {3: 30, 6: 30}
    assert members(one) == set(POOL)
    assert one == again != other


@pytest.mark.parametrize("key", ["top", "sample"])
def test_pairs_chains_and_menus_share_a_persons_few(drawn, key):
    pairs, chains, menus, ratings = drawn(
        {"kind": "pairs", "draw": {key: 4}},
        {"kind": "chain", "draw": {key: 4}, "stop": {"comparisons": 2}, "decisions": 2},
        {"kind": "menu", "draw": {key: 4, "size": [2, 3], "subsets": "all"}},
        rate=lambda item: item // 3,  # the fourth place is tied
    )
    few = members(pairs)
    assert members(chains) == members(menus) == few
    assert len({tuple(pair) for pair, _ in pairs}) == len(pairs) == 12
    subsets = {frozenset(menu): 2 for size in (2, 3) for menu in combinations(few, size)}
    assert Counter(frozenset(menu) for menu, _ in menus) == subsets
    assert (sorted(ratings[item] for item in few) == [6, 7, 7, 7]) == (key == "top")


def test_rest_adds_distracters_from_below_the_top(drawn):
    block = {"kind": "menu", "draw": {"size": 3, "top": 3, "rest": 1}}
    menus, ratings = drawn(block, rate=lambda item: item // 3)
    assert {sum(ratings[item] == 7 for item in menu) for menu, _ in menus} == {2}


@pytest.mark.parametrize(("kind", "size"), [("pairs", 2), ("menu", 5)])
def test_gap_is_the_lead_of_the_best_over_the_second(drawn, kind, size):
    block = {"kind": kind, "decisions": 30, "draw": {"size": size, "gap": [0, 2, 5]}}
    menus, ratings = drawn(block, rate=lambda item: item // 3)
    values = np.sort([[ratings[item] for item in set(menu)] for menu, _ in menus])
    assert values.shape == (30, size)
    assert Counter(values[:, -1] - values[:, -2]) == {0: 10, 2: 10, 5: 10}
    assert not any(fallback for _, fallback in menus)
    if kind == "pairs":  # none comes again while others are left
        assert len({frozenset(menu) for menu, _ in menus}) == 30


def test_spread_gives_near_ties_from_all_over_the_scale_or_the_nearest_there_are(drawn):
    blocks = ({"kind": "menu", "decisions": 60, "draw": {"size": n, "spread": 1}} for n in (5, 7))
    ties, wider, ratings = drawn(*blocks, rate=lambda item: item // 3)
    for menus, expected in ((ties, (5, 1, None)), (wider, (7, 2, "spread"))):
        found = {(len(set(m)), np.ptp([ratings[item] for item in m]), why) for m, why in menus}
        assert found == {expected}
    assert {ratings[item] for item in members(ties)} == set(range(8))


EVEN = {"equal_effort": True, "layout": "ring"}
MIX = [
    {"draw": {"size": 6, "spread": 1}, "deadline": [4, 8], "share": 2},
    {"draw": {"size": 3, "top": 6, "rest": 1, "bottom": 3}, "default": "worst"},
]


def test_mix_interleaves_kinds_with_their_own_draws_defaults_and_deadlines(study, monkeypatch):
    def ask(_, view):
        return Response(None, 1, "mouse", 0, 1, 0, answer=str(view.item // 3))

    monkeypatch.setattr(AgentStage, "ask", ask)
    block = {"kind": "menu", "decisions": 60, "deadline": [1, 2], "answer_within": 5, "mix": MIX}
    loaded = load_study(study(stimuli=POOL, blocks=[LIKING, block], agent=AGENT)).changed()
    rows = [row for row in pilot_in_memory(loaded, 0, 1)[0].rows if row["event"] == "final"]
    kinds = [(row["menu"].count("|") + 1, row["deadline"], bool(row["default"])) for row in rows]
    assert Counter(kinds) == {
        (6, 4, False): 20,
        (6, 8, False): 20,
        (3, 1, True): 10,
        (3, 2, True): 10,
    }
    assert len(set(kinds[:30])) == len(set(kinds[30:])) == 4
    for row in (row for row in rows if row["default"]):
        worst, second, _ = sorted(POOL.index(item) for item in row["menu"].split("|"))
        assert (POOL[worst], worst < 3, second >= 18) == (row["default"], True, True)
    assert all(loaded.condition_of(row).deadline == row["deadline"] for row in rows)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mix": [{"default": "random"}]}, "needs a draw"),
        ({"mix": MIX}, "answered in different ways"),
        ({"mix": MIX, "deadline": 1, "decisions": 2}, "mix > item 1.*raise its share"),
        ({"mix": [{"draw": {"size": 3}, "default": "wurst"}]}, "item 1 > default.*'worst'"),
        ({"mix": [{"draw": {"size": 3}}, {"draw": {"size": 30}}]}, "item 2 > draw.*needs 30"),
        ({"mix": [{"draw": {"size": 3, "gap": 99}}]}, "item 1 > draw > gap"),
        ({"equal_effort": True}, "Add layout: ring"),
        (EVEN, "a circle holds 16"),
        (EVEN | {"default": "random", "revise": True, "deadline": 1}, "no movement"),
        ({"draw": {"size": 3, "top": 4, "bottom": 3}}, "Give a rest"),
        ({"draw": {"size": 3, "spread": 1, "gap": 1}}, "does not go with"),
    ],
)
def test_mix_or_draw_that_cannot_work_is_refused(study, keys, words):
    with pytest.raises(InputError, match=words):
        load_study(study(stimuli=POOL, blocks=[LIKING, {"kind": "menu"} | keys], agent=AGENT))


def test_what_ratings_cannot_supply_falls_back_and_is_logged(drawn):
    gaps, liked, ratings = drawn(
        {"kind": "pairs", "decisions": 6, "draw": {"gap": [1, 8]}},
        {"kind": "menu", "draw": {"size": 3, "min_rating": 2}},
        rate=lambda item: {0: 3, 1: 2, 2: 1}.get(item, 0),
    )
    found = Counter((abs(ratings[a] - ratings[b]), fallback) for (a, b), fallback in gaps)
    assert found == {(1, None): 3, (3, "gap"): 3}
    assert (members(liked), {why for _, why in liked}) == ({"x0", "x1", "x2"}, {"min_rating"})


def test_person_who_rates_everything_alike_finishes(drawn):
    draw = {"size": 4, "top": 6, "gap": 3, "min_rating": 5}
    menus, _ = drawn({"kind": "menu", "draw": draw, "default": "worst"}, rate=lambda _: 0)
    assert [(len(set(menu)), why) for menu, why in menus] == [(4, "gap|min_rating")] * 20


def test_pool_of_a_thousand_is_rated_and_drawn_from(drawn):
    block = {"kind": "menu", "decisions": 3, "draw": {"size": 36, "top": 100}}
    menus, ratings = drawn(block, stimuli=[f"x{k}" for k in range(1000)])
    assert len(ratings) == 1000
    assert min(ratings[item] for item in members(menus)) >= sorted(ratings.values())[-100]


@pytest.mark.parametrize("model", ["ddm", "luce"])
def test_agent_for_a_large_pool_is_the_agent_for_a_small_one(study, model):
    agent = {"model": model, "values": "v", "status_quo": 0.8, "lapse": 0}
    stimuli = [{"id": f"x{k}", "v": str(k % 9 / 4)} for k in range(24)]
    exact, pooled = (
        load_study(study(stimuli=stimuli, agent=agent, blocks=[{"kind": "menu"} | more])).agent()
        for more in ({}, {"draw": {"size": 3}})
    )
    assert len(pooled.law.mean) < len(exact.law.mean)
    assert pooled.rho() == pytest.approx(exact.rho())
    assert pooled.mean_rt() == pytest.approx(exact.mean_rt())


def test_start_target_is_equally_far_from_every_place_and_under_no_card():
    for count in range(2, 17):
        places = arrange(count, "ring", keyed=False)
        apart = np.abs(np.subtract(places.centres, START_TARGET[:2]))
        assert np.ptp(np.hypot(*apart.T)) < 1e-9
        assert (apart >= np.add(places.card, START_TARGET[2:]) / 2).any(axis=1).all()


def test_equal_effort_is_advised_for_defaults_and_keeps_the_schedule(study):
    block = {"kind": "menu", "draw": {"size": 4}, "default": "random", "layout": "ring"}
    found = []
    for more in ({}, EVEN):
        loaded = load_study(study(stimuli=POOL, blocks=[block | more], agent=AGENT))
        assert any("equal_effort" in note for note in remarks_on(loaded)) == (not more)
        found.append(
            [(row["menu"], row["default"]) for row in pilot_in_memory(loaded, 0, 1)[0].rows]
        )
    assert found[0] == found[1]


@pytest.mark.parametrize("layout", ["grid", "square", "row", "ring"])
def test_cards_stay_apart_and_on_screen_and_their_places_read_back(layout):
    for count, keyed in [(n, keyed) for n in (2, 3, 7, 17, 35) for keyed in (True, False)] + [
        (64, False)
    ]:
        places = arrange(count, layout, keyed=keyed)
        centres, card = np.array(places.centres), np.array(places.card)
        assert (np.abs(centres[:, None] - centres) < card).all(axis=-1).sum() == count
        assert (np.abs(centres - [0, -0.07]) + card / 2 <= [2 / 3, 0.39]).all()
        logged = (np.array(logged_centres(places.logged)) - [2 / 3, 0.5]) * [1, -1]
        assert logged == pytest.approx(centres, abs=1e-4)
