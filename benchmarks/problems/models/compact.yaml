# The demo's cluster, with gas that ends at 6′.
absorption: {nH: 1.1e20}
components:
  icm:
    kind: cluster
    redshift: {uniform: [0.050, 0.063], value: 0.0564}
    extent: 6 arcmin
    density:
      profile: beta
      n0: {log_uniform: [0.005, 0.3], value: 0.04}
      core_radius: {log_uniform: [5 kpc, 150 kpc], value: 34 kpc}
      beta: {uniform: [0.35, 1.0], value: 0.6}
    temperature:
      profile: cool_core
      central: {uniform: [0.4 keV, 3 keV], value: 1.2 keV}
      outer: {uniform: [1.5 keV, 6 keV], value: 2.7 keV}
      radius: {log_uniform: [5 kpc, 200 kpc], value: 30 kpc}
      slope: 2
    abundances:
      default: {same_as: icm.abundances.Fe}
      O: {uniform: [0, 2], value: 0.4}
      Fe: {uniform: [0, 2], value: 0.6}
