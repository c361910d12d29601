# Simulate a small observation of a cluster, and infer the cluster again:
#     rgsbayes check run.yaml
#     rgsbayes run run.yaml
# The results go to the folder run/. For your own data, try: rgsbayes init DIR --from FOLDER
model: model.yaml

data:
  mock: {kind: simulated, exposure: 40 ks, seed: 1}

selection:
  orders: [1]
  wavelength: [10 Angstrom, 22 Angstrom]
  # The edges of three strips across the dispersion.
  cross_dispersion: [-1.5 arcmin, -0.4 arcmin, 0.4 arcmin, 1.5 arcmin]
  bin_width: 0.05 Angstrom
