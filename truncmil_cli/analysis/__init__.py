"""From sums to numbers: errors and orders, means over time, and multilevel estimates."""
