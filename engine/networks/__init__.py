"""Training material and training code for the shipped networks."""
