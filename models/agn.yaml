# A cool core with an active nucleus beside it, at a known position.
centre: [01:08:50.5, -15:24:35]  # the prime source; real data give it in their headers
absorption: {nH: 2e20}
components:
  icm:
    kind: cluster
    redshift: {uniform: [0.05, 0.06], value: 0.055}
    extent: 20 arcmin
    density: {profile: beta, n0: {log_uniform: [0.01, 1], value: 0.05}, core_radius: 25 kpc, beta: 0.6}
    temperature: {profile: cool_core, central: {uniform: [0.7, 2.5], value: 1.2}, outer: 3.5, radius: 50 kpc, slope: 2}
    abundances: {default: {uniform: [0, 2], value: 0.6}}
  agn:
    kind: power_law
    position: [01:08:53.0, -15:24:05]
    index: {uniform: [1, 3], value: 1.8}
    norm: {log_uniform: [1e-4, 1e-2], value: 1e-3}
