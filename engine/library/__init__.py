"""Collections of sounds, searched by similarity."""
