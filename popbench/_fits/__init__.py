"""From windows to forecasts: fitting, caching and spreading the work."""
