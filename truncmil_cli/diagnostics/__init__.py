"""What is wrong with a result, and what to do about it: evidence → findings → words.

1. A command gathers what it computed into one `Evidence` (`gather.py`).
2. `pipeline.py` lists the checks, and runs those for which the evidence suffices. Each check
   (`checks/`) yields `Finding`s. A finding is data: a method, steps, numbers and a `Remedy`.
   `reconcile.py` then makes the remedies agree with each other.
3. `wording/` turns each finding into the warning that is printed and stored. No other module here
   writes a sentence, and none reads one.

Only `trials/` draws paths: for a second route to the answer, or in search of a remedy.
"""
