# A small simulated cluster for the notebooks. A narrow band and few parameters make it quick.
model:
  absorption: {nH: 1.1e20}
  components:
    icm:
      kind: cluster
      redshift: 0.02
      extent: 20 arcmin
      density:
        profile: beta
        n0: {log_uniform: [0.01, 0.3], value: 0.08}
        core_radius: 8 kpc
        beta: 0.6
      temperature:
        profile: constant
        kT: {uniform: [0.5 keV, 3 keV], value: 1.1 keV}
      abundances:
        default: 0.6
        Fe: {uniform: [0, 2], value: 0.6}

data:
  mock: {kind: simulated, exposure: 50 ks, seed: 1, background: false}

selection:
  orders: [1]
  wavelength: [11 Angstrom, 16 Angstrom]
  cross_dispersion: [-1 arcmin, -0.25 arcmin, 0.25 arcmin, 1 arcmin]
  bin_width: 0.06 Angstrom

likelihood: {photons: 4e6}
output: output/cluster
