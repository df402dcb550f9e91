"""A form with every kind of question."""

PLACES = ["Åland", "Côte d'Ivoire", "United Kingdom", "United States"]
PLACES += [f"Place {k}" for k in range(200)]
AGE = {
    "name": "age",
    "text": "Age?",
    "type": "number",
    "range": [0, 120],
    "eligible_range": [18, 65],
}
DIET = {
    "name": "diet",
    "text": "Which of these do you avoid?",
    "type": "several",
    "options": ["Meat", "Milk", "Nuts"],
    "other": "Something else",
    "at_most": 2,
    "screen_out": ["Nuts"],
}
HOME = {"name": "home", "text": "Home?", "type": "choice", "options": PLACES, "other": "Elsewhere"}
BEEN = {"name": "been", "text": "Been to?", "type": "several", "options": PLACES}
HAND = {"name": "hand", "text": "Hand?", "type": "choice", "options": ["L", "R"], "optional": True}
SURE = {
    "name": "sure",
    "text": "How sure?",
    "type": "scale",
    "scale": [0, 100],
    "labels": ["Not at all", "Somewhat", "Quite sure"],
}
WHY = {"name": "why", "text": "Why?", "type": "text", "optional": True}
BID = {"name": "bid", "kind": "rating", "scale": [0, 5], "step": 0.5, "alternatives": ["a", "b"]}


def form(*questions):
    return {"name": "about", "kind": "form", "questions": list(questions)}


EVERY_QUESTION = form(AGE, DIET, HOME, BEEN, HAND, SURE, WHY)
