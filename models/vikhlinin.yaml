# A massive cluster with the profiles of Vikhlinin et al. (2006), absorbed at its own redshift too.
absorption:
  nH: 1.2e20
  intrinsic:
    nH: {uniform: [0, 2e21], value: 4e20}
    redshift: {same_as: icm.redshift}
components:
  icm:
    kind: cluster
    redshift: 0.0625
    extent: 20 arcmin
    density:
      profile: vikhlinin
      n0: {log_uniform: [0.005, 0.1], value: 0.03}
      core_radius: {log_uniform: [20 kpc, 100 kpc], value: 40 kpc}
      alpha: 0.4
      beta: 0.5
      outer_radius: 700 kpc
      epsilon: 2.6
    temperature:
      profile: vikhlinin
      central: {uniform: [0.8, 5], value: 2}
      outer: 6.5
      radius: 60 kpc
      slope: 1.9
      outer_radius: 900 kpc
      a: 0
      b: 2
      c: 0.9
    abundances: {default: {uniform: [0, 2], value: 0.5}}
