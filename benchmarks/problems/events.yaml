# The observation that is written as files for the problems that read SIMULATED_EVENTS.
model: models/compact.yaml
data:
  mock: {kind: simulated, exposure: 60 ks, seed: 1}
