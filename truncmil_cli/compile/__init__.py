"""From an equation and its methods to jobs."""
