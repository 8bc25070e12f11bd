site_name: logconcave
site_dir: build/site
strict: true
theme: readthedocs

nav:
  - index.md
  - install.md
  - guide.md
  - choosing.md
  - tables.md
  - from-r.md
  - Distributions:
      - univariate.md
      - summaries.md
      - slices.md
      - smoothing.md
      - plots.md
      - file-format.md
  - Other estimators:
      - piecewise-quadratic.md
      - heavy-tails.md
      - censored.md
      - mixtures.md
      - scikit-learn.md
  - Statistics:
      - tests.md
      - multiscale.md
      - intervals.md
      - roc-and-risk.md
  - Reference:
      - api.md
      - objective.md
      - limits.md
      - performance.md
      - accuracy.md
  - Internals:
      - algorithms-1d.md
      - algorithms-fast.md
      - algorithms-exact.md
      - architecture.md

validation:
  omitted_files: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            filters: ["!^_"]
            # These come from private bases.
            inherited_members: [kernel_cov, knots, mode, sample, score_samples]
            show_bases: false
            show_source: false
            show_root_heading: true
