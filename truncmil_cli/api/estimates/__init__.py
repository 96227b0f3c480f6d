"""The parts of `estimate`.

An `Attempt` is one method's way to the estimate, and can be paused before each round of paths.
`choosing` lets several attempts take turns, for `methods: auto`. `long_jobs` follows one attempt,
and speaks up if it will be long. `answers` puts them together.
"""
