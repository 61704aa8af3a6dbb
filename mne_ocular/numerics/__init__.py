"""Numerical routines: arrays in, arrays out, and no import of MNE."""
