"""Study files: their keys, defaults and checks. Light enough to import from the Snakefile."""
