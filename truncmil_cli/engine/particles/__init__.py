"""Systems of interacting particles, in which lanes are particles and a path is a whole system.

A kernel steps one particle, exactly as it would step one path. So every scheme, barrier and rule
acts on each particle by itself. What differs is the order of the work: all the tiles of a system
take a step before any takes the next, and between the steps the means are taken over them.

`stages` is the compiled part, `program` lays a block of systems out in memory, `averages` turns
the particles into one value for each system, and `running` is what the commands call.
"""
