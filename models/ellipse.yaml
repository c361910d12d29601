# A flattened cool core, whose major axis is known from an image.
absorption: {nH: 2e20}
components:
  icm:
    kind: cluster
    redshift: {uniform: [0.05, 0.06], value: 0.055}
    extent: 20 arcmin
    density:
      profile: beta
      n0: {log_uniform: [0.01, 1], value: 0.05}
      core_radius: {uniform: [10, 50], value: 25}  # the geometric mean of the two axes
      beta: 0.6
    temperature: {profile: cool_core, central: 1.2, outer: 3.5, radius: 50 kpc, slope: 2}
    abundances: {default: {uniform: [0, 2], value: 0.6}}
    ellipse:
      ellipticity: {uniform: [0, 0.5], value: 0.3}  # 1 − b/a
      position_angle: 70 deg  # of the major axis, from north through east
