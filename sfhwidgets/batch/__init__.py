"""One galaxy's settings applied to a catalogue."""
