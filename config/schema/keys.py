"""The `keys` section, and the names that keys can have."""

import string
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from metrochoice.config.errors import listed
from metrochoice.config.schema.fields import Section, refuse

_NAMED_KEYS = (
    *("space", "return", "escape", "tab", "backspace", "left", "right", "up", "down"),
    *("comma", "period", "slash", "semicolon", "minus", "equal"),
)
KEY_NAMES = (
    *string.ascii_lowercase,
    *string.digits,
    *_NAMED_KEYS,
    *(f"num_{digit}" for digit in range(10)),
)


def _key(text: str) -> str:
    key = text.strip().lower()
    key = {"enter": "return", "esc": "escape"}.get(key, key)
    if key not in KEY_NAMES:
        allowed = f"a letter, a digit, num_0 to num_9, or one of: {listed(_NAMED_KEYS, 20)}"
        raise refuse(f"'{text}' is not a key's name. Use {allowed}.")
    return key


Key = Annotated[str, AfterValidator(_key)]


class Keys(Section):
    left: Key = "f"
    right: Key = "j"
    next: Key = "space"
    quit: Key = "escape"
    agree: Key = "y"
    decline: Key = "n"
    menu: list[Key] | None = None
    by: Literal["auto", "label", "place"] = "auto"

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        together = ([self.left, self.right], [self.agree, self.decline], [self.next], self.menu)
        for group in together:
            keys = [*(group or []), self.quit]
            for key in keys:
                if keys.count(key) > 1:
                    raise refuse(f"the key '{key}' has two jobs on one screen. Change one.")
        return self

    @property
    def for_menus(self) -> list[str]:
        """The key of each place in a menu."""
        return self.menu or [
            key for key in "123456789" + string.ascii_lowercase if key != self.quit
        ]

    @property
    def for_options(self) -> list[str]:
        """The key of each option of a question."""
        return [key for key in self.for_menus if key not in (self.next, "return")]
