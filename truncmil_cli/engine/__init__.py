"""Computes jobs. It knows rows of numbers, kernels and noise, but no equation and no method.

`jobs` has the values that go in and come out, `machine` turns a block of paths into machine code
and runs it, and `running` shares blocks out among threads or a Dask cluster.
"""
