"""From purchases to dependencies and influences. Touches no file."""
