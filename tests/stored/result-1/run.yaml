# The run behind posterior.nc and summary.json here. Later releases must open those files as they
# are, so never write them again: a new format gets a folder of its own.
model:
  components:
    icm:
      kind: cluster
      redshift: 0.01
      extent: 2 arcmin
      density: {profile: beta, n0: {log_uniform: [0.01, 1], value: 0.1}, core_radius: 3 kpc, beta: 0.7}
      temperature: {profile: constant, kT: {uniform: [0.5, 2], value: 0.9}}
      abundances: {O: 0.5, Fe: 0.8}
    absent:
      kind: line
      wavelength: 15.7
      flux: {uniform: [0, 2e-4], value: 0}
data:
  mock: {kind: simulated, exposure: 20 ks, seed: 1, background: false}
selection: {wavelength: [14.5, 16.5], orders: [1], cross_dispersion: [-1, -0.2, 0.2], bin_width: 0.1}
likelihood: {photons: 2e6}
