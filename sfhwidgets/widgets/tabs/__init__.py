"""The views that fold away under the plots."""
