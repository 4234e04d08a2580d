"""The settings, validated once. Nothing here imports a numerical library."""
