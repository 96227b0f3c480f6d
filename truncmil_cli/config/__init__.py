"""Turns the text of a config into a validated, immutable `Study`.

    file ─text─▶ string ─yaml_reader─▶ tree ─overrides, sweep_reader─▶ trees ─reader─▶ Study

The tree (`tree`) holds only text, each piece with the place where it was written. The readers walk
it through `fields`, which collects mistakes instead of stopping at the first. `keys` declares every
key. `reader` reads the top level and hands each section to its own module: `equation`, `methods`,
`schemes`, `steps` and so on. `names` holds what the user's own names stand for.
"""
