site_name: fastsurr
site_description: Fast surrogate models and optimisers for expensive black-box functions
use_directory_urls: false  # so the built site also opens from disk
strict: true

theme:
  name: material
  font: false  # no request leaves the site
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [theme/tables.css]
exclude_docs: |
  theme/*.py
  __pycache__/

nav:
  - Home: index.md
  - tutorial.md
  - How-to guides:
      - optimising.md
      - sweeps.md
      - studies.md
      - analysis.md
      - models.md
      - parallel.md
      - command-line.md
      - tables.md
      - backends.md
      - troubleshooting.md
  - Methods:
      - auto: auto.md
      - Dempster-Shafer mixtures: dst.md
      - Interval modelling: kbim.md
      - The infill framework: infill.md
      - Trusted evolution: tea.md
      - Window zoom: zoom.md
  - Reference:
      - api.md
      - limits.md
      - formats.md
      - problems.md
      - performance.md
      - glossary.md
      - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/theme/parameters.py]
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_source: false
            filters: ["!^_", "^__call__$"]
