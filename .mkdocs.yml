site_name: sscor-accessor
site_dir: build/site
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
markdown_extensions: [pymdownx.highlight, pymdownx.superfences]
nav:
  - Home: index.md
  - tutorial.md
  - trust.md
  - Guides:
      - pandas.md
      - time-series.md
      - covariance.md
      - xarray.md
      - dask.md
      - examples.md
      - recipes.md
      - gallery.md
  - Reference:
      - api.md
      - warnings.md
      - input.md
      - method.md
      - performance.md
      - coming-from.md
      - upgrading.md
      - architecture.md
  - Evidence:
      - evidence/index.md
      - evidence/reweighted-ranks.md
      - evidence/robustness.md
      - evidence/reweighting.md
      - evidence/skew-and-ties.md
      - evidence/covariates.md
      - evidence/time-series.md
      - evidence/trends.md
      - evidence/panels.md
      - evidence/maps.md
      - evidence/few-rows.md
      - evidence/differences.md
      - evidence/outliers.md
      - evidence/covariance.md
      - evidence/warning.md
      - evidence/limits.md
      - evidence/speed.md
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            force_inspection: true  # the shared options join each docstring at import
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
