# One strip of one camera, which hardly limits a model in three dimensions.
model: models/compact.yaml
data:
  rgs2:
    kind: events
    file: ${SIMULATED_EVENTS}/mock_P0000000000R2S002EVENLI0000.FIT
    exposure_map: ${SIMULATED_EVENTS}/mock_P0000000000R2S002EXPMAP0000.FIT
    background_scale: 1
selection: {orders: [1], cross_dispersion: [-0.8, 0.8]}
