# Gambles that trade prize against chance. Neighbours differ little in chance, so people may go by
# the prize for neighbours and by the chance for distant pairs. That makes a cycle (Tversky, 1969).
#
#   metrochoice check study.yaml     after every edit
#   metrochoice pilot study.yaml     with simulated participants
#   metrochoice run study.yaml       with a person
name: gambles

stimuli: stimuli.csv            # one row a gamble; edit it in Excel
display:
  attributes: {prize: Prize, chance: Chance}     # column: the heading shown on the card

exploration: uniform            # which gamble is offered next
first: uniform                  # which gamble is held at the start

keys: {left: f, right: j, next: space, quit: escape}
timing:
  gap: 0.3                      # seconds of blank screen before each pair; the clock pauses
  response_window: null         # seconds allowed for one answer, or null for no limit
  countdown: true

text:
  welcome: |
    Welcome, and thank you for taking part.

    You will choose among gambles. Each pays its prize with the chance shown, and otherwise nothing. There are no right answers: choose the gamble that you would rather play.

    {payment}
  # consent: Put your consent text or its .md file here, and participants are asked to agree first.

blocks:
  # Practice is logged, but not analysed.
  - {name: practice, kind: chain, decisions: 2, stop: {deadline: 6}, practice: true}
  # Every ordered pair, 6 times. This gives the kernel and the test of the product rule.
  - {name: calibration, kind: pairs, repeats: 6, break_every: 60, checks: 2}
  # The algorithm, imposed: does the kernel hold up inside a chain?
  - {name: guided, kind: chain, decisions: 30, stop: {deadline: [3, 6]}}
  # All five at once: do people choose as the algorithm would, unprompted?
  - {name: unguided, kind: menu, decisions: 30, deadline: [3, 6]}

counterbalance: [guided, unguided]   # their order alternates with the participant's number
payment: false                       # true draws one choice at the end, to be played for real

# Who answers in pilot, predict and power. It has no effect on people.
agent:
  model: ddm
  values: expected_value        # a column of stimuli.csv
  accept: 0.8                   # evidence needed to switch
  reject: 0.6                   # evidence needed to keep: less, so the incumbent is favoured
  noise: 0.7
  non_decision: 0.3
  vary: {values: 0.15}          # participants differ a little
  # cycle: -0.8                 # remove the first # to pilot people with a cycle
