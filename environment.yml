# The dependencies are listed once, in pyproject.toml.
name: nbkit
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - --editable .
