# The real spectrum of Centaurus as a cool core in three dimensions.
model:
  absorption: {nH: 1.2e21}
  components:
    icm:
      kind: cluster
      redshift: {uniform: [0.005, 0.015]}
      extent: 20 arcmin
      density:
        profile: beta
        n0: {log_uniform: [0.01, 1]}
        core_radius: {log_uniform: [0.02 arcmin, 2 arcmin]}
        beta: {uniform: [0.2, 1.2]}
      temperature:
        profile: cool_core
        central: {uniform: [0.2, 2]}
        outer: {uniform: [1, 6]}
        radius: {log_uniform: [0.05 arcmin, 3 arcmin]}
        slope: 2
      abundances:
        default: {same_as: icm.abundances.Fe}
        N: {uniform: [0, 6]}
        O: {uniform: [0, 3]}
        Ne: {uniform: [0, 3]}
        Mg: {uniform: [0, 3]}
        Fe: {uniform: [0, 3]}
data:
  stack:
    kind: fluxed
    file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_order1.ecsv
    order: 1
    cross_dispersion: [-0.4, 0.4]
selection: {wavelength: [7, 28]}
