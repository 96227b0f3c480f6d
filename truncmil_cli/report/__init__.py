"""What the commands return, and how it is shown and stored.

`result`, `sweep`, `paths` and `estimate` each hold one public result, with its `save` and `figure`.
They share `tables` and `latex` (text), `plots` (figures), `marks` (warnings on both), `documents`
(JSON) and `folders` (safe writing). `stored` reads results back, with `migration` for old ones.

Matplotlib is slow to import, so `plots` is imported only inside the functions that draw.
"""
