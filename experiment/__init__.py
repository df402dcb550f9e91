"""Sessions, with a person at a window or with a simulated agent."""

from metrochoice.experiment.custom_drawing import Card
from metrochoice.experiment.pilot import pilot

__all__ = ["Card", "pilot"]
