"""What pilot paths show of a problem: where it lives, and how long a step may be.

`calibration.calibrate` is the one function that draws them. It returns an immutable value, and
reading that never runs a simulation.
"""
