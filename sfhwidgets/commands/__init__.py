"""What the command line does besides fitting: writing results, and starting servers."""
