# The model of Peterson et al. (2003), set up for the Centaurus cluster: isothermal gas, and inside
# a cooling radius free emission in four bins of temperature, each a factor of two wide.
absorption: {nH: 1.2e21}
components:
  icm:
    kind: cluster
    redshift: {uniform: [0.005, 0.015], value: 0.0095}
    extent: 20 arcmin
    density:
      profile: beta
      n0: {log_uniform: [0.01, 1], value: 0.06}
      core_radius: {log_uniform: [0.05 arcmin, 2 arcmin], value: 0.4 arcmin}
      beta: {uniform: [0.2, 1.2], value: 0.45}
    temperature: {profile: constant, kT: {uniform: [1.2, 5], value: 2}}
    cooling:
      kind: bins
      highest: 3.2 keV
      radius: {log_uniform: [0.1 arcmin, 2 arcmin], value: 0.4 arcmin}
      # Each bin's emission, as the isobaric flow in solar masses a year that would give it.
      rate_1: {uniform: [0, 40], value: 4}  # 3.2 to 1.6 keV
      rate_2: {uniform: [0, 20], value: 3}  # 1.6 to 0.8 keV
      rate_3: {uniform: [0, 20], value: 1}  # 0.8 to 0.4 keV
      rate_4: {uniform: [0, 20], value: 0.2}  # 0.4 to 0.2 keV
    abundances:
      default: {same_as: icm.abundances.Fe}
      N: {uniform: [0, 6], value: 2}
      O: {uniform: [0, 3], value: 0.5}
      Ne: {uniform: [0, 3], value: 0.7}
      Mg: {uniform: [0, 3], value: 0.8}
      Fe: {uniform: [0, 3], value: 0.8}
