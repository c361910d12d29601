# A group of galaxies with two cores, a free temperature profile and a central peak in iron.
absorption: {nH: 3e20}
components:
  icm:
    kind: cluster
    redshift: 0.02
    extent: 20 arcmin
    density:
      profile: double_beta  # the squares of the two add
      n0: {log_uniform: [0.01, 0.3], value: 0.05}
      core_radius: {log_uniform: [1 kpc, 15 kpc], value: 5 kpc}
      beta: 0.7
      n0_2: {log_uniform: [0.001, 0.03], value: 0.008}
      core_radius_2: 30 kpc
      beta_2: 0.6
    temperature:
      profile: nodes  # linear in log r between the nodes, and flat beyond them
      nodes:
        inner: {radius: 3 kpc, level: {uniform: [0.4, 2], value: 0.8}}
        middle: {radius: 15 kpc, level: {uniform: [0.6, 3], value: 1.3}}
        outer: {radius: 60 kpc, level: 1.8}
    abundances:
      solar: aspl
      default: {same_as: icm.abundances.Fe}  # the whole profile
      O: {uniform: [0, 2], value: 0.6}
      Fe:
        profile: transition
        central: {uniform: [0, 3], value: 1.3}
        outer: 0.4
        radius: 20 kpc
        slope: 2
