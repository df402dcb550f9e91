"""People who look and then choose, simulated step by step with no code of Metrochoice's."""

import numpy as np
import pandas as pd


def logistic(x):
    return 0.5 + 0.5 * np.tanh(x / 2)


def look_around(values, rng):
    """Return places and seconds. Better things draw more looks, and hold them for longer."""
    count = 2 + rng.poisson(2.8 * len(values) ** 0.5 - 2)
    places, pull = [int(rng.integers(len(values)))], 0.4 * values
    for noise in rng.gumbel(size=(count - 1, len(values))):
        noise[places[-1]] = -np.inf
        places.append(int(np.argmax(pull + noise)))
    return places, rng.lognormal(np.log(0.22) + 0.08 * values[places], 0.5).round(3)


def shares_of(values, places, seconds):
    return np.bincount(places, seconds, len(values)) / seconds.sum()


def metropolis_gaze(values, places, seconds, traits, rng):
    beta, comparison_time, by_length = traits * (1.5, 0.1, 0.5)
    held = places[0]
    for place, length in zip(places[1:], seconds[1:], strict=True):
        lead = beta * (values[place] - values[held]) + by_length * np.log(length / 0.25)
        if rng.exponential(comparison_time) < length and lead + rng.logistic() > 0:
            held = place
    return held


def gaze_logit(values, places, seconds, traits, rng):
    beta, by_share, last = traits * (1.2, 1.5, 1.5)
    shares = shares_of(values, places, seconds)

    def utility(place):
        gaze = by_share * np.log(shares[place]) + last * (place == places[-1])
        return beta * values[place] + gaze + rng.gumbel()

    return max(sorted(set(places)), key=utility)


def glam(values, places, seconds, traits, rng):
    """As published, on ratings from 1 to 7, with times of arrival drawn from their own law."""
    (tau, gamma, noise), shares = traits * (1.5, 0.25, 0.25), shares_of(values, places, seconds)
    signals = shares * (values + 4) + (1 - shares) * gamma * (values + 4)
    others = np.where(np.eye(len(values)), -np.inf, signals).max(axis=1)
    drifts = np.maximum(logistic(tau * (signals - others)), 1e-5)
    return int(np.argmin(rng.wald(1 / drifts, noise**-2)))


def logit_looked_at(values, places, seconds, traits, rng):
    return max(sorted(set(places)), key=lambda k: 1.5 * traits[0] * values[k] + rng.gumbel())


WORLDS = {rule.__name__: rule for rule in (metropolis_gaze, gaze_logit, glam, logit_looked_at)}


def study(world, people, trials, rng, sizes=(9, 16, 25, 36)):
    """Return a table of choices and one of looks. People differ, and guess in 2% of trials."""
    choices, looks = [], []
    for person in range(people):
        traits = rng.lognormal(0, 0.3, 3)
        for trial in range(trials):
            values = rng.normal(0, 1.4, sizes[trial % len(sizes)]).round().clip(-3, 3)
            places, seconds = look_around(values, rng)
            choice = WORLDS[world](values, places, seconds, traits, rng)
            choice = rng.integers(len(values)) if rng.random() < 0.02 else choice
            choices.append((person, trial, "|".join(f"{v:.0f}" for v in values), choice))
            looks += [(person, trial, *look) for look in zip(places, seconds, strict=True)]
    return (
        pd.DataFrame(choices, columns=["participant", "trial", "values", "place_from_0"]),
        pd.DataFrame(looks, columns=["participant", "trial", "place", "duration"]),
    )
