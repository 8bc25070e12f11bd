"""One file for each `fit_*` function, and what they ask of Qhull."""
