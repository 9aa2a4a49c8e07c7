"""What takes many fits, or builds on one: scans, checks and line fluxes."""
