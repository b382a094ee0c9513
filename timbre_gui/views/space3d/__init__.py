"""The 3D view of the timbre space."""
