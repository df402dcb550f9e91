# A design to tell the algorithm from models that do not start from the default, found with
# `metrochoice power --versus`. The default's pull should fade with time, more slowly in a larger
# menu. Any search from the default predicts that too, so a win here does not single the algorithm
# out. After a pilot or a study, run `metrochoice compare`.
name: decisive

stimuli: stimuli.csv            # to use your own pictures, name a folder of them here

timing: {gap: 0.3, ready: 0.8, feedback: 0.4}

text:
  welcome: |
    Welcome, and thank you for taking part.

    You will rate ornaments, and then choose among them. There are no right answers: go by what you like.

blocks:
  - {name: liking, kind: rating, scale: [0, 10], repeats: 2, labels: [Not at all, Very much]}
  - &menus
    name: practice
    kind: menu
    practice: true
    decisions: 4
    draw: {size: [3, 12]}
    default: random
    deadline: [1, 4]
    answer_within: 1.5          # so that little thinking can follow the deadline
  - {<<: *menus, name: choices, practice: false, decisions: 160, break_every: 40}

# Who answers in pilot and power. Each simulated participant has random tastes of their own.
agent:
  model: ddm
  accept: 0.8
  reject: 0.8
  non_decision: 0.2
  lapse: 0.02
  rating_noise: 0.08
  vary: {values: 1, thresholds: 0.2, time: 0.2}
