"""Audio descriptors after Peeters et al. (2011): of a sound, of its notes, and over time."""
