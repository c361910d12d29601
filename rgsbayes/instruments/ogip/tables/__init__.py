"""The response, the point-spread function and the region."""
