# An elliptical galaxy like NGC 4636, whose core is optically thick at Fe XVII 15.01 Å.
absorption: {nH: 1.9e20}
components:
  ism:
    kind: cluster
    redshift: {uniform: [0.002, 0.004], value: 0.0031}
    distance: 15 Mpc
    extent: 20 arcmin
    density:
      profile: beta
      n0: {log_uniform: [0.05, 0.5], value: 0.15}
      core_radius: {log_uniform: [0.1 kpc, 2 kpc], value: 0.5 kpc}
      beta: {uniform: [0.35, 0.7], value: 0.47}
    temperature:
      profile: cool_core
      central: {uniform: [0.3, 0.8], value: 0.53}
      outer: {uniform: [0.5, 1.2], value: 0.71}
      radius: 3 kpc
      slope: 2
    abundances:
      default: {same_as: ism.abundances.Fe}
      O: {uniform: [0.1, 2], value: 0.5}
      Fe: {uniform: [0.1, 2], value: 0.7}
    velocities:
      turbulence: {uniform: [0, 500], value: 100}  # km/s
    scattering: true
