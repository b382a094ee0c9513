"""Network training and the papers' experiments. None of it ships."""
