"""What dims the light on its way. Each offers what `base.Absorber` asks."""
