"""What a smooth spectral envelope leaves out of a note, as a few hundred statistics."""
