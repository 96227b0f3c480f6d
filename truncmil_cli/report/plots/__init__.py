"""Figures that can go into a paper as they are, with a module for each kind and `style` for all.

They are drawn without pyplot, so that they touch no global state. Each must draw any result, and
results of this program often diverge. So much of the code chooses limits that show the sound curves
and let a runaway one leave the frame, with a mark to say that it did.
"""
