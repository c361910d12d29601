# The real Hitomi spectrum of the Perseus cluster over 6-7 keV, as XSPEC's bapec would fit it.
# RGSBAYES_TEST_DATA names the folder that holds ogip/. See docs/other-instruments.md.
model:
  components:
    gas:
      kind: plasma
      kT: {uniform: [2 keV, 8 keV], value: 4 keV}
      norm: {log_uniform: [0.01, 10], value: 0.85}  # means little: the ARF is a point source's
      redshift: {uniform: [0.01, 0.025], value: 0.01724}
      abundances:
        default: {uniform: [0, 2], value: 0.4}
      velocities:
        thermal: true
        turbulence: {uniform: [0, 600], value: 160}  # km/s
data:
  sxs:
    kind: ogip
    file: ${RGSBAYES_TEST_DATA}/ogip/hitomi_perseus.pha.gz
    response: ${RGSBAYES_TEST_DATA}/ogip/hitomi_perseus.rmf.gz
    arf: ${RGSBAYES_TEST_DATA}/ogip/hitomi_perseus.arf.gz
    background: none
    selection: {energy: [6 keV, 7 keV]}
