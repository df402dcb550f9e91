"""The window. Screens are drawn with Pillow; PsychoPy shows them, and times the answers."""
