"""What we do not know of the RGS: its terms of the error budget, and random draws of them."""
