# A distant, compact cool core whose lines are broadened by heat, turbulence and an inflow.
absorption: {nH: 2e20}
components:
  icm:
    kind: cluster
    redshift: {uniform: [0.095, 0.105], value: 0.1}
    extent: 20 arcmin
    density: {profile: beta, n0: {log_uniform: [0.02, 1], value: 0.12}, core_radius: 20 kpc, beta: 0.65}
    temperature: {profile: cool_core, central: 1, outer: 3, radius: 40 kpc, slope: 2}
    abundances: {default: {uniform: [0, 2], value: 0.7}}
    velocities:
      thermal: true
      turbulence:  # km/s along the line of sight; one number would hold at all radii
        profile: transition
        central: {uniform: [0, 1000], value: 200}
        outer: 500
        radius: 40 kpc
        slope: 2
      radial_flow: -600 km/s  # negative is inwards
