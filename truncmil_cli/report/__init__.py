"""What the commands return, and how it is shown and stored.

`result`, `sweep`, `paths` and `estimate` each hold one public result, with its `save` and `figure`.
They share `tables` (text), `plots` (figures), `documents` (JSON) and `folders` (safe writing).
`stored` reads results back. Nothing here computes a statistic.

Matplotlib is slow to import, so `plots` is imported only inside the functions that draw.
"""
