"""What SAS's products share, whatever their instrument."""
