# A Lyapunov exponent against its known value
# truncmil simulate lyapunov.yaml --step "2^-10" --paths 2000 --keep 0
# Noise makes the unstable point 0 stable. Near it the cubic term is negligible, and by Itô's
# formula log|x| grows at the rate a - σ²/2. `gap` is the measured rate less that one.
sde:
  parameters: {a: 1/2, sigma: 1, x0: 1e-10, T: 10}
  drift: a x - x^3
  diffusion: sigma x
  initial: x0
  end_time: T
functionals:
  exponent: log(|x|/x0)/T
  gap: log(|x|/x0)/T - (a - sigma^2/2)
sweep:
  sde.parameters.sigma: [1/2, 1, 3/2, 2]
