# How much gas is at each temperature in Centaurus, with no profile assumed?
# docs/free-form.md gives the answer. The spectrum is a stack of real RGS observations, which is
# not in the repository.
model:
  absorption: {nH: 1.2e21}
  components:
    gas:
      kind: free_form
      redshift: {uniform: [0.005, 0.015]}
      extent: 20 arcmin
      abundances:
        default: {same_as: gas.abundances.Fe}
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
    cross_dispersion: [-0.4 arcmin, 0.4 arcmin]

selection:
  wavelength: [7, 28]
