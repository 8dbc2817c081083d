site_name: addivortes
site_dir: build/site
use_directory_urls: false # so that the pages also open as plain files
exclude_docs: "*.py*"
hooks: [docs/hooks.py]
watch: [README.md, addivortes]

nav:
  - Home: index.md
  - tutorial.md
  - examples.md
  - Guide: [fitting.md, scikit-learn.md, r.md, data.md, responses.md, diagnostics.md, effects.md, decisions.md, saving.md, sampler.md]
  - reference.md
  - Evidence: [accuracy.md, performance.md, model.md, parity.md]
  - development.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

markdown_extensions:
  - pymdownx.highlight:
      auto_title: true
      auto_title_map: { S: R, Bash: Shell, Python Console Session: Python }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 4 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            extensions: [docs/preset_defaults.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
