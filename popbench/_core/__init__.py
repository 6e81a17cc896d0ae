"""What every layer uses: errors, notes, paths and array types."""
