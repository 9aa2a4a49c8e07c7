"""From files and objects to raw spectra: each becomes tables, and a table becomes a spectrum."""
