"""What takes many fits, or builds on one: scans, checks, samples and line fluxes."""
