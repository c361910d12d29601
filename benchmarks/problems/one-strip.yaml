# A cluster as an extracted spectrum shows it. Its degeneracies are long and curved.
model: models/compact.yaml
data:
  mock: {kind: simulated, exposure: 120 ks, seed: 1}
selection: {orders: [1], cross_dispersion: [-0.8, 0.8]}
