"""Finding the notes of a recording, whatever plays them."""
