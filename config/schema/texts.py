"""Everything that a participant reads. A study overrides any of it under `text`."""

from metrochoice.config.schema.page_texts import PageText
from metrochoice.config.schema.question_texts import QuestionText


class Text(PageText, QuestionText):
    """{left}, {right}, {next}, {quit}, {agree} and {decline} stand for the keys."""

    @classmethod
    def _holds_words(cls, key: str) -> bool:
        return True

    welcome: str = (
        "Welcome, and thank you for taking part.\n\n"
        "You will make a series of choices. Each part begins with its own instructions."
    )
    consent: str | None = None
    consent_prompt: str = "Press {agree} to agree, or {decline} to decline"
    declined: str = "You have chosen not to take part. Thank you for your time."
    proceed: str = "Press {next} to go on"
    practice: str = "This part is for practice."
    pairs: str = (
        "You will see two options at a time. You hold the one in the yellow frame, "
        "and the other is offered in its place.\n\n"
        "Press {left} to choose the left option, or {right} to choose the right one."
    )
    chain: str = (
        "You hold the option in the yellow frame. Other options are offered, one after another. "
        "Each time, keep what you hold or switch.\n\n"
        "Press {left} to choose the left option, or {right} to choose the right one. "
        "The sides vary, so look for the frame.\n\n"
        "When time runs out, the option that you hold is your choice."
    )
    counted_chain: str = (
        "You hold the option in the yellow frame. Other options are offered, one after another. "
        "Each time, keep what you hold or switch.\n\n"
        "Press {left} to choose the left option, or {right} to choose the right one. "
        "The sides vary, so look for the frame.\n\n"
        "A decision can end at any offer. You will then see which option you ended with."
    )
    last_discarded: str = "Your answer to the last offer of a decision does not change the result."
    menu: str = (
        "You will see several options at once.\n\n"
        "Choose one: click on it, or press the key shown below it."
    )
    timed_menu: str = (
        "You will see several options at once, for a limited time. Use that time to decide.\n\n"
        "When they vanish, click where your choice was, or press the key shown below that place."
    )
    respond_by: str = "Time is limited. Answer before it runs out."
    answer_within: str = "Once the options vanish, you have {seconds} seconds to answer."
    mouse_menu: str = "You will see several options at once.\n\nChoose one by clicking on it."
    timed_mouse_menu: str = (
        "You will see several options at once, for a limited time. Use that time to decide.\n\n"
        "When they vanish, click where your choice was."
    )
    revise: str = (
        "You will see several options at once, for a limited time. Select one by clicking on it. "
        "You can change your selection as often as you like until the time is up.\n\n"
        "What counts is the option that is selected at one moment, drawn at random. "
        "So select one early, and always keep the best that you have found selected."
    )
    reveal: str = "The options are covered. Point at one with the mouse to see it."
    default: str = (
        "You start with the option in the yellow frame. To keep it, choose it or press {next}."
    )
    clicked_default: str = (
        "You start with the option in the yellow frame. To keep it, choose it like any other."
    )
    equal_effort: str = "Before each decision, click on the small square in the middle."
    start_prompt: str = "Click on the square to begin"
    revise_default: str = "The option in the yellow frame is selected at the start."
    rating: str = (
        "You will see one option at a time, and rate it.\n\n"
        "Click on the scale, type a number, or use the arrow keys. Then confirm your answer."
    )
    bid: str = (
        "You will see one option at a time. Give the most that you would pay for it.\n\n"
        "Click on the scale, type a number, or use the arrow keys. Then confirm your answer."
    )
    auction: str = (
        "If one of these bids is drawn for payment, you get {endowment} to spend, and a price is "
        "drawn at random. If your bid is at least the price, you buy the option at that price. "
        "So it is best to bid exactly what the option is worth to you."
    )
    form: str = "Please answer a few questions."
    quiz: str = "A few questions will check that the instructions were clear."
    quiz_retry: str = "Too few answers were right. Please read the instructions again."
    quiz_failed: str = (
        "Too few answers were right, so the study ends here. Thank you for your time."
    )
    rating_question: str = "How much do you like this?"
    bid_question: str = "What is the most that you would pay for this?"
    confirm: str = "Click here or press {next} to confirm"
    confirm_typed: str = "Type your answer, then click here or press Enter"
    number_range: str = "A number from {low} to {high}"
    optional: str = "You may leave this unanswered."
    ready: str = "New decision"
    ready_timed: str = "New decision\nYou have {seconds} seconds"
    held: str = "You hold"
    offered: str = "Offered"
    keep: str = "Keep"
    switch: str = "Switch"
    time_left: str = "Time left"
    too_slow: str = "Too slow"
    menu_look: str = "Look, and decide"
    menu_prompt: str = "Which do you choose?"
    menu_revise: str = "Keep your favourite selected"
    too_early: str = "Too early. Answer once the options vanish."
    too_early_prompt: str = "That was too early. Which do you choose?"
    unseen: str = "Choose an option that you have uncovered"
    place_name: str = "Option {number}"
    picture_name: str = "A picture"
    correct: str = "Right"
    wrong: str = "Wrong"
    chosen: str = "Your choice"
    attention_target: str = "Choose this one"
    attention_other: str = "Do not choose this one"
    rest: str = "Take a short break."
    payment: str = "This choice of yours was drawn for payment"
    payment_bid: str = "This bid of yours was drawn for payment"
    payment_none: str = "A decision was drawn for payment, but you had not chosen in time."
    bought: str = "You bid {bid}, and the price is {price}. You buy it, and keep {left_over}."
    not_bought: str = "You bid {bid}, and the price is {price}. You keep {left_over}."
    won: str = "You win {prize}."
    loss: str = "You lose {prize}."
    lost: str = "The lottery was played, and it came to nothing."
    owed: str = "In all, you will be paid {total}."
    money: str = "{currency}{amount}"
    confirm_quit: str = "The session is paused. The answers so far are saved."
    quit_prompt: str = "Press {quit} again to stop, or {next} to go on"
    calibration: str = (
        "The eye tracker will now be calibrated.\n\nKeep your head still, and look at each dot."
    )
    validation: str = "Now the calibration is checked.\n\nLook at each dot until it moves."
    calibrated: str = "The calibration is over."
    validation_good: str = "The eye tracker is accurate enough."
    validation_poor: str = "The eye tracker is not accurate enough. Please call the experimenter."
    validation_errors: str = (
        "Dots seen: {seen} of {dots}\nMean error: {mean}% of the height\nLargest error: {most}%"
    )
    no_fixation: str = "Your eyes were not seen on the cross. Please call the experimenter."
    tracker_lost: str = "The eye tracker has stopped. Please call the experimenter."
    recalibrate_prompt: str = "Press {next} to go on, or {recalibrate} to calibrate again"
    unfocused: str = "Click on this window to use the keyboard"
    loading: str = "Loading…"
    goodbye: str = "That is the end. Thank you!\n\nPlease tell the experimenter that you are done."
