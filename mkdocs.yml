site_name: dlrp
site_description: Cost-time Pareto fronts for medical drone deliveries
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/theme/hooks.py]

nav:
  - Start: index.md
  - Tutorials:
      - For a planner: tutorials/planner.md
      - For a researcher: tutorials/researcher.md
      - For a lecturer: tutorials/lecturer.md
      - Your own variant: tutorials/variant.md
  - How to:
      - tables.md
      - operations.md
      - orders.md
      - design.md
      - replan.md
      - variants.md
      - no-plan.md
      - reports.md
      - verify.md
      - own-algorithm.md
      - studies.md
      - solving-with-mip.md
      - python.md
  - Explanations:
      - results.md
      - formulation.md
      - bounds.md
      - certificates.md
      - memetic.md
      - paper-algorithms.md
      - experiments.md
      - benchmarks.md
  - Notebooks: []  # filled by the hook
  - Reference:
      - commands.md
      - formats.md
      - api.md
      - glossary.md
      - faq.md
      - developing.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Nothing is fetched when the site is viewed: no web fonts, and formulas are built into the pages.
theme:
  name: material
  font: false
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.footer, navigation.sections]
extra:
  generator: false
  polyfills: [theme/iframe-worker.js]
extra_css: [theme/manual.css]

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [build/src]
          options:
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: true
            show_source: false
            separate_signature: true
            show_signature_annotations: true
            docstring_section_style: list
            docstring_options: { warn_missing_types: false }
