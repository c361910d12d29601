# The real spectrum of Centaurus as two plasmas, each with its own broadening.
model:
  absorption: {nH: 1.2e21}
  components:
    hot:
      kind: plasma
      kT: {uniform: [1.2, 4], value: 1.8}
      norm: {log_uniform: [1e-3, 1e-1], value: 0.013}
      redshift: {uniform: [0.005, 0.015]}
      abundances:
        default: {same_as: hot.abundances.Fe}
        N: {uniform: [0, 6]}
        O: {uniform: [0, 3]}
        Ne: {uniform: [0, 3]}
        Mg: {uniform: [0, 3]}
        Fe: {uniform: [0, 3]}
      shape:
        kind: vprof
        file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_vprof.dat
        scale: {uniform: [0.02, 3], value: 1.8}
    cool:
      kind: plasma
      kT: {uniform: [0.3, 1.2], value: 0.82}
      norm: {log_uniform: [1e-5, 1e-2], value: 8.5e-4}
      redshift: {same_as: hot.redshift}
      abundances: {same_as: hot.abundances}
      shape:
        kind: vprof
        file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_vprof.dat
        scale: {uniform: [0.02, 3], value: 0.13}
data:
  stack:
    kind: fluxed
    file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_order1.ecsv
    order: 1
    cross_dispersion: [-0.4, 0.4]
selection: {wavelength: [7, 28]}
