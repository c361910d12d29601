# A cool-core cluster with wide priors. A number is fixed, and a prior makes a parameter free.
# Before you run it, set nH and narrow the redshift to those of your source.
absorption:
  nH: 2e20  # cm-2
components:
  icm:
    kind: cluster
    redshift: {uniform: [0.002, 0.3]}
    extent: 20 arcmin  # as far as the RGS sees; radii may be angles or lengths
    density:
      profile: beta
      n0: {log_uniform: [0.002, 1]}  # electrons cm-3
      core_radius: {log_uniform: [0.02 arcmin, 2 arcmin]}
      beta: {uniform: [0.3, 1.2]}
    temperature:
      profile: cool_core
      central: {uniform: [0.3 keV, 6 keV]}
      outer: {uniform: [0.5 keV, 12 keV]}
      radius: {log_uniform: [0.05 arcmin, 3 arcmin]}  # halfway from central to outer
      slope: 2
    abundances:  # relative to Anders & Grevesse 1989
      default: {same_as: icm.abundances.Fe}  # every metal that is not named
      O: {uniform: [0, 3]}
      Fe: {uniform: [0, 3]}
