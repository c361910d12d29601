# The archive's total and background spectra of Mrk 421.
model:
  absorption: {nH: 1.5e20}
  components:
    blazar: {kind: power_law, index: {uniform: [1, 4]}, norm: {log_uniform: [1e-2, 10]}}
data:
  rgs1:
    kind: spectrum
    file: ${RGSBAYES_TEST_DATA}/rgs/P0871591801R1S004SRSPEC1003.FIT.gz
    background: ${RGSBAYES_TEST_DATA}/rgs/P0871591801R1S004BGSPEC1003.FIT.gz
selection: {wavelength: [8, 20], bin_width: 0.1}
