# The most telling design that we have found for the algorithm. It has two parts.
# `choices`: run `metrochoice compare`. It can tell a search from the default from models with no
#   such search, but seldom the algorithm from a search with memory.
# `revised`: run `metrochoice analyse`. Its test of forgetting can tell those two apart.
# The manual's page on planning a study has the figures.
name: decisive

stimuli: stimuli.csv            # to use your own pictures, name a folder of them here

payment: true                   # one decision counts, at a random moment if it could be revised

timing: {gap: 0.3, ready: 0.8, feedback: 0.4}

text:
  welcome: |
    Welcome, and thank you for taking part.

    You will rate ornaments, and then choose among them. There are no right answers: go by what you like.

    {payment}

blocks:
  - {name: liking, kind: rating, scale: [0, 10], repeats: 2, labels: [Not at all, Very much]}
  - {name: pairs, kind: pairs, decisions: 42, draw: {gap: [1, 3, 5]}}
  - {name: favourites, kind: pairs, draw: {top: 5}, repeats: 3}
  - &menus
    name: practice
    kind: menu
    practice: true
    decisions: 6
    layout: ring
    equal_effort: true          # keeping the default takes the same movement as switching
    answer_within: 1.5          # so that little thinking can follow the deadline
    mix:
      - {draw: {size: 3, top: 18, rest: 1, bottom: 6}, default: worst, deadline: 1}
      - {draw: {size: 5, top: 18, rest: 1, bottom: 6}, default: worst, deadline: 1}
      - {draw: {size: 5}, default: best, deadline: 1}
      - {draw: {size: 5, spread: 2}, default: random, deadline: 2.5}
      - {draw: {size: [3, 5]}, default: random, deadline: 2.5, share: 2}
  - {<<: *menus, name: choices, practice: false, decisions: 300, break_every: 60}
  - {name: revised, kind: menu, decisions: 36, draw: {top: 5}, revise: true, deadline: 15, break_every: 18}

# Who answers in pilot and power. Each simulated participant has random tastes of their own.
agent:
  model: ddm
  accept: 0.8
  reject: 0.8
  non_decision: 0.2
  vary: {values: 1, thresholds: 0.2, time: 0.2}
  menu_speed: [1, 5]            # unseen comparisons are this many times as fast as pairs
  menu_lapse: 0.03
  ignore_default: 0.2
  rating_noise: 0.08
  rating_error: 0.05
  rating_curve: 1.3
