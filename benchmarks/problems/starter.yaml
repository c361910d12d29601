# What `init --from` writes, with its wide priors left as they are.
model: ../../rgsbayes/commands/starter/own-model.yaml
uncertainties: marginalise
data:
  rgs1:
    kind: events
    file: ${SIMULATED_EVENTS}/mock_P0000000000R1S001EVENLI0000.FIT
    exposure_map: ${SIMULATED_EVENTS}/mock_P0000000000R1S001EXPMAP0000.FIT
  rgs2:
    kind: events
    file: ${SIMULATED_EVENTS}/mock_P0000000000R2S002EVENLI0000.FIT
    exposure_map: ${SIMULATED_EVENTS}/mock_P0000000000R2S002EXPMAP0000.FIT
selection: {orders: [1]}
