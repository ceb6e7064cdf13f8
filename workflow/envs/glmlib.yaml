# The same pins as `make` installs. Jobs run in the Python that runs Snakemake, so create this
# environment first and run Snakemake from it.
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - -r ../../requirements.lock
