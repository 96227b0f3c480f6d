"""What pilot paths show of a problem: where it lives, and how long a step may be.

`calibration.calibrate` is the one function that draws them. It returns an immutable value, and
reading that never runs a simulation. `rare_events` adds one trial once the functionals are known,
and only for an equation with a jump or a switch that is too rare for the pilot.
"""
