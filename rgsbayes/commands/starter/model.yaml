# An isothermal cluster. A number is fixed, and a prior makes a parameter free.
# Each `value` is the truth that a simulation uses; fits never start from it.
absorption:
  nH: 1.1e20  # cm-2
components:
  icm:
    kind: cluster
    redshift: {uniform: [0.05, 0.06], value: 0.0564}
    extent: 20 arcmin  # as far as the RGS sees; radii may be angles or lengths
    density:
      profile: beta
      n0: {log_uniform: [0.01, 0.2], value: 0.04}  # electrons cm-3
      core_radius: 34 kpc
      beta: 0.6
    temperature:
      profile: constant
      kT: {uniform: [0.8 keV, 4 keV], value: 1.5 keV}
    abundances:  # relative to Anders & Grevesse 1989
      default: {uniform: [0, 2], value: 0.5}  # every metal that is not named
