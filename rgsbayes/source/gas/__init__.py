"""Hot gas: its profiles, temperatures, motions, scattering and spectra."""
