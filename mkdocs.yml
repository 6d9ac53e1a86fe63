# The manual as a site with search: `mkdocs serve` shows it, and `mkdocs build --strict` writes it to out/manual.
site_name: noisemap
site_description: Environmental noise maps from GIS data
site_dir: out/manual
use_directory_urls: false

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from the network

plugins:
  - search

hooks:
  - tools/manual_hooks.py  # adds README.md as index.md, and whatever else the pages link to outside docs/

watch:
  - README.md
  - CONTRIBUTING.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Walk-throughs:
      - A permit: permit.md
      - A noise wall: wall.md
      - A town from open data: town.md
  - Your project:
      - From open data to a map: open-data.md
      - The project file: project-file.md
      - Your data: data.md
      - Railways: railways.md
      - Industry: industry.md
      - Bridges, earthworks and roofs: heights.md
  - Results:
      - Outputs: outputs.md
      - Facades, people and windows: people.md
      - Rating and the report: rating.md
      - Designing a wall: design.md
  - Ways to run it:
      - QGIS: qgis.md
      - QGIS (deutsch): qgis.de.md
      - Python: python.md
      - Large runs: large-runs.md
  - Methods:
      - BUB and CNOSSOS-EU: methods.md
      - ISO 9613-2: iso9613-2.md
      - RLS-19: rls-19.md
      - Schall 03: schall-03.md
      - RLS-90: rls-90.md
      - Walls and yards: screens.md
  - What to rely on:
      - Conformity: conformity.md
      - Performance: performance.md
      - Platforms: platforms.md
  - Development:
      - Architecture: architecture.md
      - Contributing: CONTRIBUTING.md
