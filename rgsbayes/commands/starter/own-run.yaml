# Edit model.yaml, and then:
#     rgsbayes check run.yaml
#     rgsbayes run run.yaml
# The results go to the folder run/.
model: model.yaml

# Intervals include the errors of the calibration, the background and the atomic data.
uncertainties: marginalise

