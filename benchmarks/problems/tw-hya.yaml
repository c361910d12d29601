# The O VIII line in the archive's net spectrum of TW Hya.
model:
  components:
    line: {kind: line, wavelength: {uniform: [18.9, 19.1]}, flux: {uniform: [0, 1e-3]}}
    continuum: {kind: power_law, index: 2, norm: {uniform: [0, 5e-3]}}
data:
  rgs2:
    kind: spectrum
    file: ${RGSBAYES_TEST_DATA}/rgs/P0112880201R2S005SRSPEC1003.FTZ
    response: ${RGSBAYES_TEST_DATA}/rgs/P0112880201R2S005RSPMAT1003.FTZ
selection: {wavelength: [18.5, 19.5]}
