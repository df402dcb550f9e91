"""One known data set, written in random layouts under meaningless headings.

A good file is read rightly, and seldom warned of. One with a trap is read rightly, warned of or
refused. Each seed makes one layout, so a failure names its seed.
"""

import random
import re
import shlex
from collections import Counter
from string import ascii_lowercase

import pytest

from metrochoice.config import InputError
from tests.analysis.reading.helpers import choices, csv_text, notes_of, read_text, warnings_of

VALUES = {"fig": 0, "kiwi": 0.5, "plum": 1, "date": 1.5, "lime": 2, "pear": 2.5}
FILLERS = "b.bmp", "void", "x0", "spacer.jpg", "88"
PEOPLE = ("p{}".format, "{}".format, lambda k: str(8000 + 7 * k), lambda k: f"R_{k * 7919:x}q")


def known_trials():
    """Eight people, each with 12 menus of two, three and four."""
    rng, found = random.Random(0), []
    for person in range(8):
        taste = {item: value + rng.gauss(0, 1) for item, value in VALUES.items()}
        for size in rng.sample([2, 3, 4] * 12, 36):
            menu = rng.sample(list(VALUES), size)
            choice = max(menu, key=lambda item: taste[item] + rng.gauss(0, 1.5))
            found.append((person, menu, choice, round(rng.lognormvariate(0, 0.4), 3)))
    return found


KNOWN = known_trials()
HARMLESS = (
    lambda rng, k, menu, choice: rng.randint(1, 7),  # a rating of confidence
    lambda rng, k, menu, choice: rng.choice([500, 750, 1000]),
    lambda rng, k, menu, choice: round(rng.random(), 4),
    lambda rng, k, menu, choice: rng.choice(["easy", "hard"]),
    lambda rng, k, menu, choice: int(choice == min(menu)),
    lambda rng, k, menu, choice: sum(map(ord, menu[0])) / 4,
    lambda rng, k, menu, choice: len(menu),
    lambda rng, k, menu, choice: k,
    lambda rng, k, menu, choice: 2500 * k + rng.randint(0, 999),  # a clock
    lambda rng, k, menu, choice: "v2.1",
)


def random_table(seed, trap=None, known=KNOWN, harmless=HARMLESS):
    """Return a file's text, the roles of its columns, and the choices that it holds."""
    rng = random.Random(seed)
    layout = rng.choice(["spread", "long"] + ["joined", "sides", "winners"] * (trap != "filler"))
    people = rng.sample(range(8), rng.randint(2, 8) if trap == "people" else rng.choice([1, 3, 8]))
    most = 2 if layout in ("sides", "winners") else rng.choice([3, 4])
    least = most if trap != "filler" and rng.random() < 0.5 else 2
    named = trap != "people" and (len(people) > 1 or rng.random() < 0.5)
    label, filler = rng.choice(PEOPLE), rng.choice(FILLERS if trap == "filler" else ["", "NA"])
    extras, anywhere = rng.sample(harmless, rng.randint(0, 4)), rng.random() < 0.5
    if named and rng.random() < 0.5:
        extras.append(lambda rng, k, menu, choice: k // 6)  # blocks
    blocks, right, counts, restart = [], Counter(), Counter(), rng.random() < 0.5
    for person, menu, choice, time in (
        t for t in known if t[0] in people and least <= len(t[1]) <= most
    ):
        counts[person] += 1
        k, padded = (
            counts[person] if restart else counts.total(),
            menu + [filler] * (most - len(menu)),
        )
        if anywhere:
            rng.shuffle(padded)
        about = {"participant": label(person), "rt": time, "trial": k}
        about |= {f"extra{n}": extra(rng, k, menu, choice) for n, extra in enumerate(extras)}
        own = {
            "spread": [{f"menu{n}": item for n, item in enumerate(padded)} | {"choice": choice}],
            "long": [{"item": item, "chosen": int(item == choice)} for item in padded],
            "joined": [{"menu": "|".join(menu), "choice": choice}],
            "sides": [{"left": menu[0], "right": menu[1], "choice": choice}],
            "winners": [{"winner": choice, "loser": menu[menu[0] == choice]}],
        }
        blocks.append((counts[person], [about | row for row in own[layout]]))
        right[label(person) if named or trap == "people" else "t", frozenset(menu), choice] += 1
    order = rng.choice(["people", "people", "trials", "shuffled"])
    if order != "people":
        blocks.sort(key=lambda block: block[0] if order == "trials" else rng.random())
    rows = [row for _, block in blocks for row in block]
    dropped = {role for role in ("rt", "trial") if rng.random() < 0.4} - (
        {"trial"} if layout == "long" else set()
    )
    roles = [role for role in rng.sample(list(rows[0]), len(rows[0])) if role not in dropped]
    heading = {role: "z" + "".join(rng.choices(ascii_lowercase, k=5)) for role in roles}
    told = {
        r: heading[r]
        for r in roles
        if not re.match(r"extra|menu\d", r) and (named or r != "participant")
    }
    if layout == "spread":
        told["menu"] = "+".join(heading[f"menu{n}"] for n in range(most))
    text = csv_text(",".join(heading.values()), [[row[role] for role in roles] for row in rows])
    return text, told, right


def test_good_files_are_read_rightly_and_seldom_warned_of(tmp_path):
    warned = {}
    for seed in range(200):
        text, columns, right = random_table(seed)
        loaded = read_text(tmp_path, text, columns=columns)
        assert choices(loaded) == right, seed
        if loaded.ledger.warnings:
            warned[seed] = loaded.ledger.warnings
    assert len(warned) <= 0.02 * 200, warned


@pytest.mark.parametrize(("trap", "words"), [("people", "participant="), ("filler", "--empty")])
def test_no_trap_passes_in_silence(tmp_path, trap, words):
    """In a few trials, a filler can lie just as a bad alternative would. That gets only a note."""
    silent, noted = [], []
    for seed in range(100):
        text, columns, right = random_table(seed, trap)
        try:
            loaded = read_text(tmp_path, text, columns=columns)
        except InputError:
            continue
        if choices(loaded) != right and words not in warnings_of(loaded):
            (noted if words in notes_of(loaded) else silent).append(seed)
    assert silent == []
    assert len(noted) <= 2


def test_hints_give_the_right_choices(tmp_path):
    def anyone(found):
        return Counter(key[1:] for key in found.elements())

    hinted = 0
    for seed in range(60):
        text, columns, right = random_table(seed)
        known = {role: columns[role] for role in columns.keys() & {"participant"}}
        with pytest.raises(InputError) as caught:
            read_text(tmp_path, text, columns=known)
        if hint := re.search(r'Perhaps add --columns ("[^"]*"|\S+), and', str(caught.value)):
            told = [*map("=".join, known.items()), *shlex.split(hint[1])]
            assert anyone(choices(read_text(tmp_path, text, columns=told))) == anyone(right), seed
            hinted += 1
    assert hinted >= 30
