# A simulated cluster that is small enough to infer hundreds of times:
#     rgsbayes calibrate runs/coverage.yaml --draw-errors
# See docs/fitting.md and docs/uncertainties.md.
model:
  absorption: {nH: 1.1e20}
  components:
    icm:
      kind: cluster
      redshift: {uniform: [0.050, 0.063], value: 0.0564}
      extent: 20 arcmin
      density:
        profile: beta
        n0: {log_uniform: [0.02, 0.08], value: 0.04}
        core_radius: 34 kpc
        beta: 0.6
      temperature:
        profile: cool_core
        central: {uniform: [0.6 keV, 2 keV], value: 1.2 keV}
        outer: 2.7 keV
        radius: 30 kpc
        slope: 2
      abundances:
        default: {same_as: icm.abundances.Fe}
        O: {uniform: [0.1, 1.5], value: 0.4}
        Fe: {uniform: [0.1, 1.5], value: 0.6}

data:
  mock: {kind: simulated, exposure: 120 ks, background_scale: 1}

selection:
  orders: [1]
  wavelength: [9, 22]
  cross_dispersion: [-1.5, -0.3, 0.3, 1.5]
  bin_width: 0.1
