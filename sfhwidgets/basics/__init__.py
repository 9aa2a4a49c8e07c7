"""What all the other packages share: labels, messages and a few facts of physics."""
