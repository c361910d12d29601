# A small simulated cluster, from which the stored checkpoints and command outputs were made.
model:
  absorption: {nH: 1.1e20}
  components:
    icm:
      kind: cluster
      redshift: 0.0564
      extent: 3 arcmin
      density:
        profile: beta
        n0: {log_uniform: [0.02, 0.08], value: 0.04}
        core_radius: 34 kpc
        beta: 0.6
      temperature: {profile: constant, kT: {uniform: [1, 3], value: 1.5}}
      abundances:
        default: {uniform: [0.2, 1.2], value: 0.6}
data:
  mock: {kind: simulated, exposure: 30 ks, background: false}
selection: {wavelength: [11, 15], orders: [1], cross_dispersion: [-1, 0, 1], bin_width: 0.1}
likelihood: {photons: 2e6}
