# A free emission measure at each of 10 radii and 18 temperatures. See docs/free-form.md.
absorption:
  nH: 1.1e20  # cm-2
components:
  gas:
    kind: free_form
    redshift: {uniform: [0.050, 0.063], value: 0.0564}
    extent: 20 arcmin  # as far as the RGS sees
    abundances:
      default: {same_as: gas.abundances.Fe}
      O: {uniform: [0, 2], value: 0.4}
      Fe: {uniform: [0, 2], value: 0.6}
