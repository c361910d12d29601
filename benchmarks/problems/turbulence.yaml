# A compact core whose gas is at rest, so that its turbulence has only an upper limit.
model:
  absorption: {nH: 2e20}
  components:
    icm:
      kind: cluster
      redshift: {uniform: [0.05, 0.063], value: 0.0564}
      extent: 6 arcmin
      density:
        profile: beta
        n0: {log_uniform: [0.02, 1], value: 0.12}
        core_radius: {log_uniform: [3 kpc, 60 kpc], value: 12 kpc}
        beta: {uniform: [0.4, 1], value: 0.65}
      temperature: {profile: constant, kT: {uniform: [0.6, 4], value: 1.5}}
      abundances: {default: {uniform: [0, 2], value: 0.7}}
      velocities: {turbulence: {uniform: [0, 2000], value: 0}}
data:
  mock: {kind: simulated, exposure: 120 ks, seed: 1}
selection: {orders: [1], cross_dispersion: [-0.8, 0.8]}
