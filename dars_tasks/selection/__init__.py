"""From influences to plans. Touches no file."""
