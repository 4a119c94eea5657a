site_name: bumpcheck
strict: true
use_directory_urls: false  # so that the site also opens from the disk
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
hooks:
  - tools/site_hooks.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
nav:
  - index.md
  - Using it:
      - guard.md
      - curating.md
      - choosing-limits.md
      - glossary.md
      - scores.md
      - faults.md
      - api.md
      - command-line.md
      - large-runs.md
      - report.md
      - repair.md
      - ordering.md
      - audit.md
      - building.md
      - solving.md
  - The limits:
      - bond-lengths.md
      - contacts.md
      - formula-limits.md
  - Files:
      - formats.md
      - reading-cifs.md
      - stored-files.md
  - Background:
      - reference.md
      - algorithms.md
      - paper-experiments.md
      - benchmarks.md
      - changelog.md
      - contributing.md
