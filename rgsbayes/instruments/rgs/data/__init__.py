"""The kinds of RGS data, each as a `DataSet`."""
