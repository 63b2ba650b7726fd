name: Slow tests

on:
  schedule:
    - cron: "17 2 * * 0"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  slow:
    strategy:
      fail-fast: false
      matrix:
        command:
          - pytest --require-all -m slow tests/methods -k "not full_wave"
          # A full-wave solution takes up to 6 GB, so those run one at a time.
          - pytest --require-all -m slow tests/methods -k full_wave -n0
          - pytest --require-all -m slow --ignore tests/methods -n0
          - .ci/faults
          - .ci/lowest
    runs-on: ubuntu-latest
    timeout-minutes: 240
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libxrender1 libxfixes3 libgomp1
      - run: python -m pip install -e ".[dev]"
      - run: ${{ matrix.command }}
