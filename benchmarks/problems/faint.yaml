# So few counts that several parameters fill their priors.
model: models/compact.yaml
data:
  mock: {kind: simulated, exposure: 8 ks, seed: 1}
selection: {orders: [1]}
