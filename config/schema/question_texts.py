"""What the screens of forms say about an answer. These are keys of a study's `text`."""

from metrochoice.config.schema.fields import Section

QUESTION_SIGNS = {
    "clear": "✕",
    "unanswered": "⚠ ?",
    "too_long": "⚠ {count} > {most}",
    "not_a_number": "⚠ 0123456789",
    "too_many_digits": "⚠ > {most} × 0–9",
    "two_readings": "⚠ {whole}? {fraction}?",
    "out_of_range": "⚠ {low} … {high}",
    "between_steps": "⚠ {below}? {above}?",
    "confirm_again": "{answer}? → {next}",
}
"""What a study in another language shows until it translates these, which any question may need."""


class QuestionText(Section):
    several: str = "Choose all that apply."
    several_up_to: str = "Choose up to {most}."
    other_prompt: str = "Please say what"
    search: str = "Type to search the list"
    no_match: str = "Nothing in the list matches."
    selected: str = "Selected: {answer}"
    clear: str = "Clear"
    unanswered: str = "Please give an answer."
    other_missing: str = "Please say what you mean by “{option}”."
    too_many: str = "Please choose no more than {most}."
    too_long: str = "This has {count} characters. Please shorten it to {most}."
    not_a_number: str = "Please write one number in digits, with no spaces, such as 12 or 1.5."
    too_many_digits: str = "Please use no more than {most} digits."
    two_readings: str = "That could mean {whole} or {fraction}. Please write one of those."
    out_of_range: str = "Please give a number from {low} to {high}."
    between_steps: str = "That is not on the scale. The nearest are {below} and {above}."
    confirm_again: str = "Press {next} again to confirm {answer}."
    screened_out: str = (
        "This study is meant for a different group of people, so it ends here. "
        "Thank you for your time."
    )
