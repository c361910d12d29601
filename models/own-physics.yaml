# A temperature profile and a spectrum written in Python, and a density read from a table.
components:
  icm:
    kind: cluster
    redshift: 0.03
    extent: 20 arcmin
    density:
      profile: table
      file: density.csv
      scale: {uniform: [0.5, 2], value: 1}
    temperature:
      profile: python
      file: own_physics.py
      function: polytrope
      parameters:
        central_kev: {uniform: [1, 4], value: 2}
        core_kpc: 25
        index: {uniform: [1, 1.3], value: 1.15}
    abundances: {default: 0.5}
  broad_line:
    kind: python
    file: own_physics.py
    function: gaussian_line
    parameters:
      centre_aa: 22.75
      sigma_aa: 0.15
      flux: {uniform: [0, 1e-3], value: 2e-4}
