site_name: spnlab
site_description: A laboratory for stochastic Petri nets
use_directory_urls: false  # so that the site also opens from a folder
theme:
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]
validation:
  anchors: warn
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            members: false
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
            merge_init_into_class: true
            line_length: 90
nav:
  - Start:
      - index.md
      - tutorial.md
      - choosing.md
      - gallery.md
      - glossary.md
  - Describe a net:
      - nets.md
      - indices.md
      - time.md
      - passages.md
      - queueing.md
      - formats.md
      - checking.md
  - Get answers:
      - solving.md
      - decisions.md
      - running.md
      - results.md
      - studies.md
      - testbed.md
      - simulator.md
  - Methods:
      - exact.md
      - simulation.md
      - checks.md
      - restart.md
      - importance_sampling.md
      - regenerative.md
      - performance.md
  - Reference:
      - api.md
      - development.md
