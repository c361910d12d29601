# A cluster in whose core gas cools at constant pressure, from the local temperature downwards.
absorption: {nH: 1.2e20}
components:
  icm:
    kind: cluster
    redshift: 0.0625
    extent: 20 arcmin
    density:
      profile: beta
      n0: {log_uniform: [0.005, 0.3], value: 0.035}
      core_radius: 45 kpc
      beta: 0.55
    temperature: {profile: constant, kT: {uniform: [2, 7], value: 4}}
    cooling:
      kind: isobaric
      rate: {uniform: [0, 400], value: 100}  # solar masses a year
      lowest: {uniform: [0.1, 2], value: 0.6}  # keV
      radius: 40 kpc
    abundances: {default: {uniform: [0, 2], value: 0.5}}
