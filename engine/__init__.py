"""See, hear and identify timbre."""
