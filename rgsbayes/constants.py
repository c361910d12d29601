"""Physical constants that more than one package needs."""

#: A photon's energy times its wavelength, which is exact in the SI.
HC_EV_AA = 12398.419843320025
HC_KEV_AA = HC_EV_AA / 1000
LIGHT_KM_S = 299792.458
ERG_PER_KEV = 1.602176634e-9
#: Of a Gaussian: √(8 ln 2).
FWHM_PER_SIGMA = 2.3548200450309493

#: No light from further off axis than this passes XMM-Newton's mirrors, in our tables.
VISIBLE_ARCMIN = 20.0
#: Points that turn by this angle, π (3 − √5), cover a disc evenly.
GOLDEN_ANGLE_RAD = 2.399963229728653
