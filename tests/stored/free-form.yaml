# Small simulated free-form gas, from which the stored checkpoint and result of such gas were made.
model:
  components:
    gas:
      kind: free_form
      redshift: 0.02
      extent: 1.5 arcmin
      places: 3
      temperatures: 3
      temperature_range: [0.4, 3.2]
      prior: {norm: 0.004, norm_dex: 0.2, scatter: 1}
      abundances:
        default: {uniform: [0.2, 1.2], value: 0.6}
data:
  mock: {kind: simulated, exposure: 30 ks, background: false}
selection: {wavelength: [11, 18], orders: [1], cross_dispersion: [-1, -0.2, 0.2, 1], bin_width: 0.2}
likelihood: {photons: 2e6}
