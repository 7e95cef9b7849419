site_name: stdglm
use_directory_urls: false # so that links work when the site is opened from disk
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
            separate_signature: true
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
nav:
  - Home: index.md
  - For researchers:
      - sweeps.md
      - mlflow.md
      - benchmark.md
      - extending.md
      - reproducing.md
      - simulation.md
  - For analysts:
      - tutorial.md
      - three-stages.md
  - How to:
      - how-to/bad-counter.md
      - how-to/short-counts.md
      - how-to/trend.md
      - how-to/impact.md
      - how-to/every-street.md
      - how-to/uncounted-streets.md
      - how-to/holidays.md
  - Reference:
      - files.md
      - models.md
      - paper-models.md
      - priors.md
      - api.md
      - performance.md
      - glossary.md
  - For developers:
      - architecture.md
      - CONTRIBUTING.md
  - Results:
      - reports/leaderboard.md
      - reports/questions.md
      - reports/counters.md
      - reports/marks.md
      - reports/short-counts.md
      - reports/streets.md
      - reports/cities.md
      - reports/claims.md
      - reports/table1.md
      - reports/table2.md
      - reports/calibration.md
      - reports/table3.md
      - reports/table4.md
      - reports/ladder.md
      - reports/convergence.md
      - reports/grid.md
      - reports/tuning.md
      - reports/speed.md
