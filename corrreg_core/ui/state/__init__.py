"""What a visitor has chosen and computed so far."""
