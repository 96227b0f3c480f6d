"""Kernel source from symbolic expressions."""
