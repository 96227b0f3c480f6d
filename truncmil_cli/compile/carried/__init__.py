"""Carried state: rows beside the state, each with a start and an update after every step."""
