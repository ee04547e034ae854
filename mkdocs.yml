site_name: broadstreet
site_description: Are these cases clustered, where, since when, and how sure can we be?
strict: true
# The built manual opens from a folder, and loads nothing from the network.
use_directory_urls: false
plugins: []  # Browsers do not let the search run from a folder.
theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]
hooks: [docs/reference.py]
exclude_docs: |
  *.py
  __pycache__/

nav:
  - A first analysis: index.md
  - Which method for which question: choosing.md
  - Input files: input.md
  - Reports and output files: reports.md
  - Workflows:
      - Investigate: investigate.md
      - Daily monitoring: monitor.md
      - What could be detected: power.md
  - Methods:
      - Scans: scan.md
      - Space-time interaction: interaction.md
      - Spatial tests: spatial.md
      - Count series: temporal.md
      - Concordance: concordance.md
      - Monitoring charts: charts.md
      - Case-control risk: risk.md
  - Coming from other tools:
      - SaTScan, PySAL and R: coming-from.md
      - SaTScan parameter files: satscan.md
  - Evidence:
      - Speed: speed.md
      - Calibration: calibration.md
  - Reference:
      - Commands: commands.md
      - Python: python.md
      - Architecture: architecture.md
