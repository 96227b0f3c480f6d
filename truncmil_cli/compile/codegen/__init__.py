"""From operations on expressions to the source of a kernel.

A `Draft` collects `operations`, `writer` turns each into lines, and `printer` turns expressions
into source. The rest is Newton's method, for implicit steps.
"""
