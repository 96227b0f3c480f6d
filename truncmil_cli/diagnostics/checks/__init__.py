"""The checks, one module for each subject. A module also defines the findings that it yields."""
