# A decision time: when drifting evidence first reaches 1 or -1
# truncmil estimate first_passage.yaml --rmse 0.002
# The closed forms are tanh(v)/v = 0.83005 for the time, and 1/(1 + exp(-2v)) = 0.83202 for the
# share of right answers.
sde:
  parameters: {v: 0.8}
  drift: v
  diffusion: 1
  initial: 0
  end_time: 10
functionals:
  time: first_time(|x| >= 1)
  right: first_time(x >= 1) < first_time(x <= -1)
monitoring: continuous
steps: 2^-5
