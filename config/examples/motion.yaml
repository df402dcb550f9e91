# In which patch do more dots move upward? The file moving_dots.py draws them afresh each time.
# As the study runs that code, start it with: metrochoice run study.yaml --allow-code
name: motion

stimuli: stimuli.csv
truth: coherence                # the share of dots that move upward

display: {drawing: "moving_dots.py:moving_dots"}
timing: {gap: 0.3, fixation: 0.3, response_window: 4}

# For EEG or eye tracking, add for example:
# devices: {markers: {lsl: Metrochoice}, photodiode: true}

text:
  welcome: |
    Welcome, and thank you for taking part.

    You will see patches of moving dots. Always choose the patch in which the most dots move upward.

blocks:
  - {name: practice, kind: pairs, repeats: 1, feedback: true, practice: true}
  - {name: calibration, kind: pairs, repeats: 6, break_every: 60}
  - {name: guided, kind: chain, decisions: 24, stop: {deadline: [3, 6]}}
  - {name: unguided, kind: menu, decisions: 24, deadline: [3, 6]}

counterbalance: [guided, unguided]

# Who answers in pilot, predict and power.
agent: {model: ddm, values: pilot_value, non_decision: 0.35}
