"""A patch of random dots, of which the share in the column `coherence` moves upward."""

from collections.abc import Callable
from typing import Any

import numpy as np
from psychopy import visual

DOTS = 120
DOT_SIZE = 0.022  # in widths of the patch
SPEED = 0.5  # in widths of the patch per second
LIFETIME = 0.25  # seconds, after which a dot starts again elsewhere, so that none can be followed


def moving_dots(window: Any, card: Any) -> Callable[[float], None]:
    """Set up one showing of a `metrochoice.experiment.Card`, and return what draws its frames."""
    rng, width = card.rng, min(card.size) * (1 - DOT_SIZE)
    angles = rng.uniform(0, 2 * np.pi, DOTS)
    angles[: round(float(card.attributes["coherence"]) * DOTS)] = np.pi / 2
    velocities = SPEED * np.column_stack([np.cos(angles), np.sin(angles)])
    ages, starts = rng.uniform(0, LIFETIME, DOTS), rng.random((256, DOTS, 2))
    dots = visual.ElementArrayStim(
        window,
        units="height",
        fieldPos=card.centre,
        nElements=DOTS,
        sizes=DOT_SIZE * width,
        xys=np.zeros((DOTS, 2)),
        elementTex=None,
        elementMask="circle",
        colors=(-0.8, -0.8, -0.8),
        autoLog=False,
    )

    def frame(seconds: float) -> None:
        # Places follow from the time alone, so a dropped frame does not slow the dots.
        life, age = np.divmod(seconds + ages, LIFETIME)
        start = starts[life.astype(int) % len(starts), np.arange(DOTS)]
        places = (start + velocities * age[:, None]) % 1 - 0.5
        dots.xys = width * places
        dots.opacities = (np.hypot(*places.T) < 0.5).astype(float)
        dots.draw()

    return frame
