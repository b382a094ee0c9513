"""Training a model, and adding an instrument to one, in the app."""
