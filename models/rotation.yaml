# A group whose gas rotates about an axis that lies on the sky.
absorption: {nH: 2e20}
components:
  icm:
    kind: cluster
    redshift: 0.02
    extent: 20 arcmin
    density: {profile: beta, n0: {log_uniform: [0.02, 1], value: 0.1}, core_radius: 6 kpc, beta: 0.65}
    temperature: {profile: constant, kT: {uniform: [0.5, 2], value: 0.9}}
    abundances: {default: 0.7}
    velocities:
      rotation:
        angle: 90 deg  # the receding side lies across the dispersion, where strips resolve it
        speed:  # at the equator
          profile: transition
          central: 0
          outer: {uniform: [-1500, 1500], value: 600}
          radius: 4 kpc
          slope: 2
