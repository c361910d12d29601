# The same spectrum as in perseus.yaml, as the light of a whole cluster that the mirror spreads over
# the detector. The density and the outer temperature are assumed: round figures for Perseus.
model:
  centre: [49.9507, 41.5117]  # NGC 1275
  components:
    icm:
      kind: cluster
      redshift: {uniform: [0.016, 0.019], value: 0.01724}
      extent: 20 arcmin
      density:
        profile: double_beta
        n0: 0.05
        core_radius: 55 kpc
        beta: 1.2
        n0_2: 0.007
        core_radius_2: 200 kpc
        beta_2: 0.6
      temperature:
        profile: cool_core
        central: {uniform: [2 keV, 6 keV], value: 3.6 keV}
        outer: 7 keV
        radius: 100 kpc
        slope: 3
      abundances:
        default: {uniform: [0.1, 1.5], value: 0.45}
      velocities:
        thermal: true
        turbulence: {uniform: [0, 600], value: 150}  # km/s
      scattering: true
data:
  sxs:
    kind: ogip
    file: ${RGSBAYES_TEST_DATA}/ogip/hitomi_perseus.pha.gz
    response: ${RGSBAYES_TEST_DATA}/ogip/hitomi_perseus.rmf.gz
    arf: ${RGSBAYES_TEST_DATA}/ogip/hitomi_perseus.arf.gz
    background: none
    region: {box: 3 arcmin, angle: 253 deg, centre: [49.9324, 41.5201]}  # the whole array
    psf: {half_power_diameter: 1.2 arcmin}
    scale: {log_uniform: [0.5, 50], value: 6}  # this ARF does not give true fluxes
    selection: {energy: [6 keV, 7 keV]}
