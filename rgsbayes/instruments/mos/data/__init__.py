"""The imager's events as a `DataSet`."""
