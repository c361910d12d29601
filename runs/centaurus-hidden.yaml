# A cooling flow behind its own cold gas in the Centaurus cluster. docs/cooling.md gives the result.
# The spectrum is a stack of real RGS observations, which is not in the repository.
model:
  absorption: {nH: 1.2e21}
  components:
    hot:
      kind: plasma
      kT: {uniform: [1.2, 4]}
      norm: {log_uniform: [1e-3, 1e-1]}
      redshift: {uniform: [0.005, 0.015]}
      abundances:
        default: {same_as: hot.abundances.Fe}
        N: {uniform: [0, 6]}
        O: {uniform: [0, 3]}
        Ne: {uniform: [0, 3]}
        Mg: {uniform: [0, 3]}
        Fe: {uniform: [0.1, 3]}
      shape:
        kind: vprof
        file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_vprof.dat
        scale: {uniform: [0.02, 3]}
    cool:
      kind: cooling_flow
      redshift: {same_as: hot.redshift}
      distance: 45 Mpc
      cooling: {kind: isobaric, rate: {uniform: [0, 100]}, highest: {same_as: hot.kT}, lowest: 0.1}
      abundances: {same_as: hot.abundances}
      absorption:
        nH: {log_uniform: [1e20, 1e23]}
        covering: {uniform: [0, 1]}
        geometry: mixed
      shape: {same_as: hot.shape, scale: {uniform: [0.02, 3]}}

data:
  stack:
    kind: fluxed
    file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_order1.ecsv
    order: 1
    cross_dispersion: [-0.4 arcmin, 0.4 arcmin]

selection:
  wavelength: [7, 28]
