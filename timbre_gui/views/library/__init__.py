"""An unlabelled folder as points in the space."""
