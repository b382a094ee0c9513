"""Finding who plays which note in a mixture."""
