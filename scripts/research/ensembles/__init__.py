"""The measurements behind docs/ensembles.md."""
