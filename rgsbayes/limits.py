"""The largest inputs that are read. All are far above what an RGS observation needs."""

MAX_FITS_BYTES = 4 * 2**30  #: after unpacking
MAX_TEXT_BYTES = 16 * 2**20  #: after unpacking
MAX_EXTENSIONS = 1000
MAX_HEADER_CARDS = 100_000  #: in all the headers of a file
MAX_LINES = 1_000_000  #: of a text file, blank ones included
MAX_LINE_LENGTH = 100_000
MAX_COLUMNS = 999  #: of a text table, as the FITS standard has it for its own
MAX_EVENTS = 50_000_000
MAX_CHANNELS = 200_000  #: rows of a spectrum or a text table
MAX_TABLE_ROWS = 1_000_000  #: rows of any other FITS table
MAX_MATRIX_ELEMENTS = 100_000_000
MAX_BINS = 2_000_000  #: of one order of one camera
MAX_MAP_PIXELS = 20_000_000
MAX_TABLE_MODEL_BYTES = 2**30  #: of the spectra that the priors reach
