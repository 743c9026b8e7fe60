"""The Sphinx extensions that make the site easy to search, cite and explore."""
