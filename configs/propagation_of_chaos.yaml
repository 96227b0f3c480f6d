# Propagation of chaos at a late time: N particles against the same ones among 10,240
# The squares of the errors should be near 1.30e-5, 3.46e-6 and 8.4e-7. Those are from the data at
# github.com/taiyuanUA/mv-sde-long-time, halved for one coordinate.
sde:
  particles: 40
  drift: -2 x - 14 x^3 + E[x]/2
  diffusion: sqrt(1 + x^2)
  initial: normal(0, 1)
  end_time: 3
methods: split_step_euler
steps: 1/64
reference:
  particles: 10240
norms: L2
paths: 200
sweep:
  sde.particles: [40, 160, 640]
