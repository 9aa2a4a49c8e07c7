"""Our own files: saving and loading results, and finding what ships with the package."""
