schemes:
  tamed_euler:
    source: Hutzenthaler, Jentzen and Kloeden, arXiv:1010.3756
    suits: super-linear drift with globally Lipschitz diffusion
    order: if(additive, 1, 1/2)
    step: |
      F = f(Y)
      next = Y + elapsed F / (1 + Δ |F|) + noise(Y)
