"""What theory says of an equation and a scheme, without a convergence study.

| module | job |
|---|---|
| `theorem` | what Theorem 3.7 guarantees for a study |
| `conditions` | the hypotheses of that theorem, one in each module |
| `search` | the hunt for counterexamples, which the conditions share |
| `expansion` | a scheme's step against the Itô-Taylor expansion of the solution |
| `verdicts` | the values that all of these return |

"The paper" is Guo, Liu, Mao and Yue's on the truncated Milstein method. Numbers such as (2.7) and
Assumption 2.2 are its own.
"""
