"""The command line. It only turns arguments into calls on the public functions, and shows results.

`main` has the commands, and `options` what they share. `views` lays results out. `terminal` has
the two streams, and turns errors into messages and exit statuses.
"""
