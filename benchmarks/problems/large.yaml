# 25 parameters: two cores, a free temperature profile, a peak in iron, and six more elements.
model:
  absorption: {nH: {log_uniform: [2e19, 1e21], value: 1.1e20}}
  components:
    icm:
      kind: cluster
      redshift: {uniform: [0.050, 0.063], value: 0.0564}
      extent: 6 arcmin
      density:
        profile: double_beta
        n0: {log_uniform: [0.02, 0.3], value: 0.07}
        core_radius: {log_uniform: [4 kpc, 30 kpc], value: 14 kpc}
        beta: 0.7
        n0_2: {log_uniform: [0.003, 0.06], value: 0.022}
        core_radius_2: {log_uniform: [30 kpc, 150 kpc], value: 55 kpc}
        beta_2: {uniform: [0.4, 1.2], value: 0.65}
      temperature:
        profile: nodes
        nodes:
          first: {radius: 6 kpc, level: {uniform: [0.4, 3], value: 1}}
          second: {radius: 20 kpc, level: {uniform: [0.6, 4], value: 1.5}}
          third: {radius: 50 kpc, level: {uniform: [1, 5], value: 2.3}}
          fourth: {radius: 150 kpc, level: {uniform: [1, 6], value: 2.7}}
      abundances:
        default: 0.5
        C: {uniform: [0, 3], value: 0.5}
        N: {uniform: [0, 3], value: 0.8}
        O: {uniform: [0, 2], value: 0.4}
        Ne: {uniform: [0, 3], value: 0.6}
        Mg: {uniform: [0, 3], value: 0.5}
        Si: {uniform: [0, 3], value: 0.6}
        Ni: {uniform: [0, 4], value: 1}
        Fe:
          profile: transition
          central: {uniform: [0, 3], value: 0.9}
          outer: {uniform: [0, 2], value: 0.4}
          radius: {log_uniform: [10 kpc, 150 kpc], value: 40 kpc}
          slope: 2
      velocities: {turbulence: {uniform: [0, 1500], value: 300}}
    agn: {kind: power_law, index: 1.8, norm: {uniform: [0, 5e-4], value: 5e-5}}
data:
  mock: {kind: simulated, exposure: 300 ks, seed: 1}
selection: {orders: [1]}
