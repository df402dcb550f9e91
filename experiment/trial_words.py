"""The words of a trial's screen that are not always on it."""

from metrochoice.config.schema.texts import Text

_REPLACED = {"too_early": "menu_look", "too_early_prompt": "menu_prompt", "unseen": "menu_prompt"}


def refusal_signs(text: Text) -> dict[str, str]:
    """Return the heading that lights up when an answer to a menu is refused, by its name.

    A study that rewords a heading and not its sign may be in another language. It keeps its words.
    """

    def own(name: str) -> bool:
        return bool(getattr(text, name) != Text.model_fields[name].default)

    return {
        sign: getattr(text, heading if own(heading) and not own(sign) else sign)
        for sign, heading in _REPLACED.items()
    }


def page_words(text: Text) -> dict[str, str]:
    """Return the signs, and what a browser tells a screen reader."""
    return refusal_signs(text) | {"place_name": text.place_name, "picture_name": text.picture_name}
