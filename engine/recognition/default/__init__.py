"""The default recogniser: a network that reads each note's harmonics."""
