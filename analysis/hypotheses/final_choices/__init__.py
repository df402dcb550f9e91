"""Does the algorithm predict the final choices?"""
