"""Which events belong to an order and a strip."""
