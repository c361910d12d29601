# Simulate a cool core with the RGS and in two regions of a calorimeter, and infer it from all:
#     rgsbayes run runs/calorimeter.yaml
# Both calibrations are built in, and approximate. docs/other-instruments.md has a table of what
# each instrument adds.
model:
  absorption: {nH: 3e20}
  components:
    icm:
      kind: cluster
      redshift: {uniform: [0.028, 0.034], value: 0.031}
      extent: 20 arcmin
      density:
        profile: beta
        n0: {log_uniform: [0.005, 0.3], value: 0.05}
        core_radius: {log_uniform: [5 kpc, 100 kpc], value: 20 kpc}
        beta: {uniform: [0.35, 1.0], value: 0.55}
      temperature:
        profile: cool_core
        central: {uniform: [0.4 keV, 3 keV], value: 1.3 keV}
        outer: {uniform: [2 keV, 10 keV], value: 4.5 keV}
        radius: {log_uniform: [5 kpc, 100 kpc], value: 25 kpc}
        slope: 2
      abundances:
        default: {uniform: [0, 2], value: 0.7}
      velocities:
        thermal: true
        turbulence: {uniform: [0, 800], value: 160}  # km/s
data:
  rgs:
    kind: simulated
    exposure: 100 ks
    seed: 1
    selection: {orders: [1], wavelength: [7 Angstrom, 28 Angstrom]}
  core:
    kind: simulated_ogip
    exposure: 200 ks
    seed: 2
    region: {annulus: [0 arcmin, 0.75 arcmin]}
    psf: {half_power_diameter: 1.3 arcmin}
    particles: {continuum: {norm: 1.5e-4}}  # counts s-1 keV-1
    selection: {energy: [2 keV, 9 keV], grouping: optimal}
  ring:
    kind: simulated_ogip
    exposure: 200 ks
    seed: 3
    region: {annulus: [0.75 arcmin, 1.7 arcmin]}
    psf: {half_power_diameter: 1.3 arcmin}
    particles: {continuum: {norm: 6e-4}}
    selection: {energy: [2 keV, 9 keV], grouping: optimal}
sampler: {name: emcee, seed: 1}
