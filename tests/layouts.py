"""What programs may look up in a file, to compare a new file with a stored one."""

import json

from astropy.io import fits
from astropy.table import Table


def keys_of(content):
    """Every path of keys in nested mappings."""
    if not isinstance(content, dict):
        return set()
    return {(key, *rest) for key, item in content.items() for rest in {(), *keys_of(item)}}


def layout(path):
    """All that a program may look up in a file: its keys, columns and keywords."""
    if path.suffix == ".json":
        return keys_of(json.loads(path.read_text()))
    if path.suffix == ".ecsv":
        table = Table.read(path)
        return keys_of(dict(table.meta)) | {(each.name, each.unit) for each in table.itercols()}
    with fits.open(path) as file:
        columns = {(hdu.name, name) for hdu in file[1:] for name in hdu.columns.names}
        return columns | {(hdu.name, key) for hdu in file for key in hdu.header}
