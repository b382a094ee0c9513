"""Cepstra of one source, taken from a mixture (Duan, Pardo and Daudet, 2014)."""
