"""Simulated studies, saved as laboratories save them, to measure the guards against misreading.

They share nothing with the tables of the tests. People drop out and miss trials, conditions are
balanced, confidence follows the choice, and a study may have a file for each person.
"""

import math
import random
from collections import Counter
from string import ascii_lowercase, ascii_uppercase

import pandas as pd

FOODS = (
    *("apple", "bagel", "carrot", "donut", "egg", "fudge", "grape", "honey", "jam", "kale"),
    *("lemon", "mango", "nachos", "olive", "peach", "quiche", "rice", "salad", "toast", "waffle"),
)
NAMES = (
    lambda k: FOODS[k],
    lambda k: f"{FOODS[k]}.jpg",
    lambda k: f"stim/face_{k + 1:02}.png",
    lambda k: str(k + 1),
    lambda k: str(101 + k),
    lambda k: ascii_uppercase[k],
)
IDS = (
    lambda rng, k: str(k + 1),
    lambda rng, k: str(10 * k + rng.randint(1, 9)),
    lambda rng, k: f"sub-{k + 1:02}",
    lambda rng, k: f"{rng.getrandbits(96):024x}",
    lambda rng, k: ascii_uppercase[k] + rng.choice(ascii_uppercase),
    lambda rng, k: f"{ascii_lowercase[k]}.{rng.choice(FOODS)}@example.org",
    lambda rng, k: f"{301 + k}.0",
)
FILLERS = "grey.jpg", "placeholder", "XXX", "999", "0", "--", "stim/mask.png", "leer"
SIDED = "keys", "winners"
PADDED = "names", "places", "marks", "long"
OTHERS = "lists", "available", "prices"
EXTRAS = (
    *("age", "sex", "date", "onset", "gap", "confidence", "slider", "correct", "index"),
    *("frame", "limit", "load", "block"),
)
DIVIDING = {"frame", "limit", "load", "block"}
"""The unused columns that divide a person's trials evenly, as people divide a file."""


def _session(rng, design, worth, start):
    """Yield one person's menus and choices, with all else that a program might log."""
    spread, noise = design["spread"], rng.uniform(0.4, 1.2)
    taste = {item: value + rng.gauss(0, spread) for item, value in worth.items()}
    count, clock = len(design["menus"]), 0.0
    menus = rng.sample(design["menus"], count) if design["shared"] else design["draw"]()
    own = {"age": rng.randint(18, 60), "sex": rng.choice("fm"), "date": f"2024-03-{start + 1:02}"}
    levels = {"frame": ("gain", "loss"), "limit": (750, 1500, 3000), "load": (1, 2)}
    dealt = {name: rng.sample(one * (count // len(one)), count) for name, one in levels.items()}
    last = rng.randint(count // 3, count) if rng.random() < design["leaving"] else count
    for k, items in enumerate(menus[:last]):
        menu = sorted(items) if design["sorted"] else rng.sample(items, len(items))
        felt = sorted(((taste[item] + rng.gauss(0, noise), item) for item in menu), reverse=True)
        margin, time = felt[0][0] - felt[1][0], round(rng.lognormvariate(0.2, 0.4), 3)
        clock += time + 1
        logged = own | {name: one[k] for name, one in dealt.items()}
        logged |= {
            "trial": k + 1,
            "rt": time,
            "onset": round(clock, 3),
            "gap": rng.choice([0.5, 0.75, 1.0, 1.25]),
            "confidence": min(5, 1 + int(2 * margin * rng.random() + rng.random())),
            "slider": round(100 * math.tanh(margin * rng.random())),
            "correct": int(felt[0][1] == max(menu, key=worth.get)),
            "index": design["menus"].index(items) if design["shared"] else k,
            "block": 1 + 3 * k // count,
        }
        yield menu, None if rng.random() < design["missing"] else felt[0][1], logged


def _rows(layout, shown, choice, worth):
    """Return a trial's rows. A key that ends in a digit is one of its role's columns."""

    def spread(role, cells):
        return {f"{role}{k}": cell for k, cell in enumerate(cells)}

    menu, place = [item for item in shown if item], choice and shown.index(choice) + 1
    match layout:
        case "names":
            return [spread("menu", shown) | {"choice": choice}]
        case "places":
            return [spread("menu", shown) | {"place_from_1": place}]
        case "marks":
            return [spread("menu", shown) | spread("chosen", (int(i == choice) for i in shown))]
        case "long":
            return [{"item": item, "chosen": int(item == choice)} for item in menu]
        case "lists":
            return [{"menu": str(menu), "choice": choice}]
        case "keys":
            return [{"left": menu[0], "right": menu[1], "choice": choice and " fj"[place]}]
        case "winners":
            return [{"winner": choice, "loser": choice and menu[2 - place]}]
        case "available":
            flags = spread("available", (int(item in menu) for item in worth))
            return [flags | {"place_from_1": choice and list(worth).index(choice) + 1}]
    prices = (round(5 - worth[item], 1) if item else "" for item in shown)
    return [spread("attribute.price", prices) | {"place_from_1": place}]


def lab_study(seed, trap=None):
    """Return tables by their names, the options for reading, the choices, and a study's kind.

    The choices are counted by person and size of menu.
    """
    rng = random.Random(f"{seed}{trap}")
    layout = rng.choice(PADDED + (SIDED + OTHERS) * (trap != "filler"))
    name, label = rng.choice(NAMES), rng.choice(IDS)
    worth = {name(k): rng.gauss(0, 1) for k in range(rng.choice([6, 9, 12, 20]))}
    width, count = 2 if layout in SIDED else rng.choice([3, 4, 5]), rng.choice([18, 36, 60, 96])
    sizes = range(2, width + 1) if trap == "filler" or rng.random() < 0.4 else [width]

    def draw():
        return [rng.sample(list(worth), rng.choice(sizes)) for _ in range(count)]

    design = {"draw": draw, "menus": draw(), "spread": rng.uniform(0.3, 1)}
    design |= {"shared": rng.random() < 0.5, "sorted": rng.random() < 0.15}
    design |= {"leaving": rng.choice([0, 0.2]), "missing": rng.choice([0, 0.03])}
    people = rng.choice([2, 3, 5, 12, 24] + [1] * (trap != "people"))
    apart = trap != "people" and rng.random() < (0.25 if people > 1 else 0.5)
    filler, anywhere = rng.choice(FILLERS) if trap == "filler" else "", rng.random() < 0.5
    kept = rng.sample(EXTRAS, rng.randint(0, 5))
    told = [role for role in ("trial", "rt") if rng.random() < 0.7 or layout == "long"]
    trials, right = [], Counter()
    for k in range(people):
        person = label(rng, k)
        for menu, choice, logged in _session(rng, design, worth, k):
            shown = menu + [filler] * (width - len(menu))
            if anywhere and filler:
                rng.shuffle(shown)
            about = {key: logged[key] for key in told} | {f"_{key}": logged[key] for key in kept}
            rows = [
                about | {"participant": person} | r for r in _rows(layout, shown, choice, worth)
            ]
            trials.append((k, logged["onset"] + 20 * k, sorted(menu), rng.random(), rows))
            right[person, len(menu)] += choice is not None
    by = rng.choice([0] * 7 + [1, 2, 3])  # in order of person, of arrival, of menu, or in none
    rows = [row for trial in sorted(trials, key=lambda one: one[by]) for row in trial[-1]]
    table = pd.DataFrame(rows, dtype=object)
    heading = {key: "v" + "".join(rng.choices(ascii_lowercase, k=4)) for key in table}
    columns = {}
    for key in (key for key in table if not key.startswith("_")):
        columns.setdefault(key if key == "place_from_1" else key.rstrip("0123456789"), []).append(
            heading[key]
        )
    if apart or trap == "people":
        del columns["participant"]
    parts = dict(list(table.groupby("participant"))) if apart else {"all": table}
    order = [key for key in rng.sample(list(table), table.shape[1]) if key != "participant" * apart]
    tables = {
        person.replace(".", "_"): part[order].rename(columns=heading)
        for person, part in parts.items()
    }
    options = {"columns": columns}
    if layout == "keys":
        options["keys"] = "f=left,j=right"
    divided = apart and people < 3 and bool(DIVIDING.intersection(kept))
    return tables, options, +right, divided
