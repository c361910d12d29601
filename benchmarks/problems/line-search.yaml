# A further line, anywhere in the real spectrum of Centaurus. It has three likely places.
model:
  absorption: {nH: 1.2e21}
  components:
    hot:
      kind: plasma
      kT: 1.823
      norm: 0.01293
      redshift: 0.009891
      abundances: {default: 0.8054, N: 2.553, O: 0.7705, Ne: 1.169, Mg: 1.077}
      shape:
        kind: vprof
        file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_vprof.dat
        scale: 1.809
    cool:
      kind: plasma
      kT: 0.8215
      norm: 0.0008533
      redshift: 0.009891
      abundances: {same_as: hot.abundances}
      shape:
        kind: vprof
        file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_vprof.dat
        scale: 0.1325
    extra: {kind: line, wavelength: {uniform: [7, 28]}, flux: {uniform: [0, 1e-4]}}
data:
  stack:
    kind: fluxed
    file: ${RGSBAYES_TEST_DATA}/rgs/centaurus_order1.ecsv
    order: 1
    cross_dispersion: [-0.4, 0.4]
selection: {wavelength: [7, 28]}
