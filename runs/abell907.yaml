# Real EPIC-MOS events of the cluster Abell 907: XMM-Newton observation 0201903501, 9 ks.
#     RGSBAYES_TEST_DATA=FOLDER rgsbayes run runs/abell907.yaml
# The data are not part of the repository. The ARF and RMF are stand-ins from other observations,
# so the results show the method and are no measurement. See docs/imager.md.
model:
  absorption: {nH: 5.4e20}
  components:
    icm:
      kind: cluster
      redshift: 0.16
      extent: 20 arcmin
      density:
        profile: double_beta
        n0: {log_uniform: [0.01, 0.3]}
        core_radius: {log_uniform: [10 kpc, 80 kpc]}
        beta: {uniform: [0.4, 1.2]}
        n0_2: {log_uniform: [0.001, 0.03]}
        core_radius_2: {log_uniform: [80 kpc, 500 kpc]}
        beta_2: {same_as: icm.density.beta}
      temperature:
        profile: cool_core
        central: {uniform: [1 keV, 12 keV]}
        outer: {uniform: [1 keV, 12 keV]}
        radius: 100 kpc
        slope: 2
      abundances:
        default: {uniform: [0, 1.5]}

data:
  mos1:
    kind: imager
    file: ${RGSBAYES_TEST_DATA}/epic/a907_0201903501_mos1_clean_evts.fits
    exposure_map: ${RGSBAYES_TEST_DATA}/epic/a907_0201903501_mos1_0.5-2keV_expmap.fits
    arf: ${RGSBAYES_TEST_DATA}/epic/generic_mos1.arf
    rmf: ${RGSBAYES_TEST_DATA}/epic/generic_mos1.rmf
    centre: [149.5919, -11.0636]  # the centroid of the inner 20″
  mos2:  # It has no exposure map. Its cross-normalisation is free.
    kind: imager
    file: ${RGSBAYES_TEST_DATA}/epic/a907_0201903501_mos2_clean_evts.fits
    arf: ${RGSBAYES_TEST_DATA}/epic/generic_mos1.arf
    rmf: ${RGSBAYES_TEST_DATA}/epic/generic_mos1.rmf
    centre: [149.5919, -11.0636]
    backgrounds:
      sky: {same_as: mos1.backgrounds.sky}
      lines: {same_as: mos1.backgrounds.lines}

selection:
  energy: [0.5 keV, 8 keV]
  energy_bin_width: 0.1 keV  # at 1 keV
  annuli: [0, 0.15, 0.3, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7, 9]
  mask: abell907.reg

sampler: {name: emcee, seed: 1}
