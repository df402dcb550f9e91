"""The keys of `text` that serve pages: their buttons, consent, and notices from the settings."""

import re
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from metrochoice.config.schema.fields import Section, refuse

_MOST_STATEMENTS = 12


def _language(tag: str) -> str:
    if not re.fullmatch(r"([A-Za-z]{2,3}(-[A-Za-z0-9]{1,8})*)?", tag):
        raise refuse(f"'{tag}' is not a language's code. Write one such as en, de or pt-BR.")
    return tag


def _one_a_line(given: object) -> object:
    if isinstance(given, list):
        if not all(isinstance(one, str) for one in given):
            raise refuse("write each statement as plain text, in quotes if it holds a colon.")
        given = "\n".join(" ".join(one.split()) for one in given)
    if isinstance(given, str) and len(given.strip().splitlines()) > _MOST_STATEMENTS:
        raise refuse(f"there can be at most {_MOST_STATEMENTS} statements. Join some.")
    return given


Statements = Annotated[str, BeforeValidator(_one_a_line)]


class PageText(Section):
    """`Text` has these keys too."""

    language: Annotated[str, AfterValidator(_language)] = ""
    debriefing: str | None = None
    consent_required: Statements = ""
    consent_optional: Statements = ""

    next_button: str = "Next"
    back_button: str = "Back ({back})"
    more_button: str = "Read on ↓"
    stop_button: str = "Stop"
    agree_button: str = "I agree"
    decline_button: str = "I decline"
    copy_button: str = "Save a copy"
    full_screen_button: str = "Full screen"
    reread_button: str = "Read the instructions again ({back})"
    picture_label: str = "Picture"
    optional_mark: str = "(optional)"
    must_tick: str = "To agree, tick every statement that is not optional."
    confirm_decline: str = "Do you want to end the study? Press {decline} again to decline."
    ask_for_copy: str = "Ask the experimenter for a copy of this form."
    progress: str = "Part {part} of {parts}"
    progress_within: str = "Part {part} of {parts}: {done} of {count} done"

    pay_fee: str = "You are paid {fee} for taking part."
    pay_choice: str = (
        "At the end, one of your decisions is drawn at random, and counts for real. "
        "So make each as if it were the one."
    )
    pay_prize: str = "You are paid the amount of the option that you chose in it."
    pay_lottery: str = "The lottery that you chose in it is played, and you are paid what it gives."
    pay_rate: str = "Each 1 of an amount shown is worth {rate}."
    pay_loss: str = "A loss is taken from your pay for taking part."
    rule_count: str = "Decisions in this part: {count}."
    rule_limit: str = "You have {seconds} seconds for each decision."
    rule_limits: str = "The time for a decision varies, from {least} to {most} seconds."
    rule_look: str = "The options show for {seconds} seconds, and you answer after that."
    rule_looks: str = "The options show for {least} to {most} seconds, and you answer after that."
    rule_window: str = "Answer each offer within {seconds} seconds, or you keep what you hold."
    rule_miss: str = "If you do not answer in time, you choose nothing."
    rule_miss_default: str = (
        "If you do not answer in time, you choose nothing: not even the option in the yellow frame."
    )
    rule_unselected: str = "Until you select an option, you have chosen nothing."
    rule_miss_paid: str = "If that is drawn for payment, you get nothing from it."
    rule_moment: str = "For payment, what counts is your selection at one moment, drawn at random."
    rule_pause: str = "If you pause a decision, it starts again and may be left out of the results."
    rule_paid: str = "A decision from this part can be drawn for payment."
    rule_unpaid: str = "No decision from this part is drawn for payment."
