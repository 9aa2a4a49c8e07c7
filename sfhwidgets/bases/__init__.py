"""Single stellar populations: file → basis Dataset."""
