"""A result as a page, and as tables for terminals, programs and papers."""
