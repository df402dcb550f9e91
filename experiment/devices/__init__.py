"""What a participant presses, and the lines that carry event markers."""
