# Kelly, Lord and Sun's experiment with jumps, on the jump-adapted grid and on the regular one
# The equation is from arXiv:2312.06910. Its jumps do not commute with its noise, so the regular
# grid falls toward order 1/2.
sde:
  drift: x - 3 x^3
  diffusion: 0.2 (1 - x^2)
  initial: 5
  end_time: 1
  jumps:
    - rate: 4
      marks:
        z: normal(0, 1)
      size: x z
methods:
  - scheme: truncated_milstein
    label: jump-adapted
    expect: {order: [0.9, 1.2]}
  - scheme: truncated_milstein
    label: regular grid
    grid: regular
    expect: {order: [0.4, 0.7]}
steps: 2^-13 .. 2^-10
reference:
  step: 2^-17
norms: [L1]
paths: 2000
