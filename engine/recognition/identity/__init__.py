"""The Identity map: three dimensions learnt from the recogniser's features."""
