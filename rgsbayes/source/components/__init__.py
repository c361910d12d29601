"""The emitters. Each offers what `base.Component` asks."""
