# Two plasmas that can change places, in the real spectrum of Centaurus.
model:
  absorption: {nH: 1.2e21}
  components:
    one:
      kind: plasma
      kT: {uniform: [0.3, 4]}
      norm: {log_uniform: [1e-5, 1e-1]}
      redshift: 0.0099
      shape:
        kind: vprof
        file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_vprof.dat
        scale: 1
    two:
      kind: plasma
      kT: {uniform: [0.3, 4]}
      norm: {log_uniform: [1e-5, 1e-1]}
      redshift: 0.0099
      shape: {same_as: one.shape}
data:
  stack:
    kind: fluxed
    file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_order1.ecsv
    order: 1
    cross_dispersion: [-0.4, 0.4]
selection: {wavelength: [7, 28]}
