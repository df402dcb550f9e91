"""The paper's algorithm by plain simulation, with none of the code under test."""

import numpy as np


def diffuse(drift, accept, reject, rng):
    """Return whether each path ends at +accept, and when. Steps allow for crossings within them."""
    step = accept * reject / 150
    margin = 0.5826 * step**0.5  # Siegmund's correction
    place, time, going = np.zeros(len(drift)), np.zeros(len(drift)), np.arange(len(drift))
    while len(going):
        place[going] += drift[going] * step + rng.normal(0, step**0.5, len(going))
        time[going] += step
        going = going[(place[going] < accept - margin) & (place[going] > margin - reject)]
    return place > 0, time


def search(drifts, first, seconds, accept, reject, delay, rng):
    """Return the incumbents when time is up. `drifts` has a row of values for each menu."""
    held, left, size = first.copy(), seconds * 1.0, drifts.shape[1]
    going = np.arange(len(held))
    while len(going):
        offered = (held[going] + rng.integers(1, size, len(going))) % size
        lead = drifts[going, offered] - drifts[going, held[going]]
        accepted, time = diffuse(lead, accept, reject, rng)
        left[going] -= time + delay
        held[going] = np.where(accepted & (left[going] > 0), offered, held[going])
        going = going[left[going] > 0]
    return held
