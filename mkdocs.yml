site_name: regionalsim
site_dir: build/docs
# Pages then open from a disk too.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [tables.css]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - glossary.md
  - validation.md
  - How to:
      - guia.md
      - places.md
      - history.md
      - scenarios.md
      - verification.md
      - veterinarian.md
      - chagas-programme.md
      - qgis.md
      - operations.md
      - calibration.md
  - What a run publishes:
      - outputs.md
      - bulletin.md
      - web-map.md
      - record.md
      - publication.md
  - What goes in:
      - configuration.md
      - weather.md
      - stations.md
      - tables.md
      - districts.md
      - surveys.md
      - providers.md
  - The models:
      - ostertagia.md
      - triatoma.md
      - presence.md
      - transmission.md
      - outlook.md
      - sites.md
  - For programmers:
      - python.md
      - performance.md
      - architecture.md
