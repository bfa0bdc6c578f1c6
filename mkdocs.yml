site_name: fracpme
site_description: The porous medium equation with nonlocal pressure, in Python
use_directory_urls: false
exclude_docs: |
  /tools/
  /printed/
  /figures/*.md

nav:
  - Get a solution:
      - Getting started: index.md
      - Gallery: gallery.md
      - Solving to an accuracy: accuracy.md
      - Equations: equations.md
      - Domains and dimensions: domains.md
      - Smooth problems: smooth.md
      - Steady states, stability and branches: steady.md
      - Mixtures of species: mixtures.md
      - Initial data: initial-data.md
      - Quantities, pictures and files: results.md
  - Study a scheme:
      - The paper's scheme: scheme.md
      - Choosing the parts: methods.md
      - Errors and convergence: studies.md
  - Write a part:
      - Extending: extending.md
      - Verifying a scheme: verifying.md
  - Look something up:
      - What works, and its limits: limits.md
      - Performance: performance.md
      - File formats: formats.md
      - API reference: api.md
      - References: references.md
  - Contribute:
      - Architecture and contributing: architecture.md
      - How the methods work: internals.md

hooks: [docs/tools/api_headings.py, docs/tools/moved_pages.py, docs/tools/thumbnails.py]

theme:
  name: material
  font: false
  icon:
    logo: material/chart-bell-curve
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: { icon: material/weather-night, name: Switch to dark mode }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: { icon: material/weather-sunny, name: Switch to light mode }

extra_css: [style.css]

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - pymdownx.snippets: { check_paths: true }
  - pymdownx.arithmatex: { generic: true }
  - fracpme_mathml  # docs/tools; an editable install puts it on the path

plugins:
  - search:
      # A dot separates words, so that both "solve" and "fp.solve" find fp.solve.
      separator: '[\s\-.,:()\[\]=]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [docs/tools/signatures.py]
            docstring_options: { warn_missing_types: false }
            line_length: 70
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_root_members_full_path: true
            show_source: false
            show_bases: false
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
