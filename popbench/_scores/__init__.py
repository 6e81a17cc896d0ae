"""From forecasts to errors and rankings."""
