# Gas with a spread of temperatures: at every radius of a cluster, and in a compact corona.
absorption: {nH: 2e20}
components:
  icm:
    kind: cluster
    redshift: 0.035
    extent: 20 arcmin
    density:
      profile: power_law
      level: {log_uniform: [0.003, 0.1], value: 0.02}  # at the radius below
      radius: 20 kpc
      slope: -1.3
      core_radius: 12 kpc
    temperature: {profile: constant, kT: {uniform: [1, 3], value: 2}}
    distribution: {kind: log_normal, width: {uniform: [0.02, 0.24], value: 0.15}}  # dex
    abundances: {default: {uniform: [0, 2], value: 0.7}}
  corona:
    kind: plasma
    kT: 1.2 keV  # the hottest of its gas
    norm: {log_uniform: [1e-5, 1e-2], value: 3e-4}
    distribution: {kind: power_law, slope: 1, lowest_ratio: 0.2}
    redshift: {same_as: icm.redshift}
    abundances: {same_as: icm.abundances}
