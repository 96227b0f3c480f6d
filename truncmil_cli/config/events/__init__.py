"""Reads `sde.jumps` and `sde.switching`. `kinds` has the values that they are read into."""
