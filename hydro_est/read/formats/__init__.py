"""One module for each format, named as in `observations.format`.

Each has a `SIGNATURE`, a pattern that the beginning of such a file matches, and
`read(request) -> Contents`. `hydro_est.read.recognize` lists them.
"""
