# Simulate a cool core with the RGS and one MOS camera, and infer it from both:
#     rgsbayes run runs/joint.yaml
# docs/imager.md compares the result with that of the RGS alone.
model:
  absorption: {nH: 1.1e20}
  components:
    icm:
      kind: cluster
      redshift: {uniform: [0.050, 0.063], value: 0.0564}
      extent: 20 arcmin
      density:
        profile: beta
        n0: {log_uniform: [0.005, 0.3], value: 0.04}
        core_radius: {log_uniform: [5 kpc, 150 kpc], value: 34 kpc}
        beta: {uniform: [0.35, 1.0], value: 0.6}
      temperature:
        profile: cool_core
        central: {uniform: [0.4 keV, 3 keV], value: 1.2 keV}
        outer: {uniform: [1.5 keV, 6 keV], value: 2.7 keV}
        radius: 30 kpc
        slope: 2
      abundances:
        default: {uniform: [0, 2], value: 0.6}
      velocities:
        turbulence: {uniform: [0, 1500], value: 500}  # km/s

data:
  rgs: {kind: simulated, exposure: 120 ks, seed: 1}
  mos:
    kind: simulated_imager
    exposure: 120 ks
    seed: 1
    cross_normalisation: {log_uniform: [0.5, 2], value: 1.08}

selection:
  orders: [1]
  wavelength: [7 Angstrom, 28 Angstrom]
  energy: [0.5 keV, 8 keV]

sampler: {name: emcee, seed: 1}
