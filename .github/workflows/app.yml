# Builds the self-contained app on each system, tries it, and keeps it as an artifact.
# This workflow has not been run yet: only the Linux steps have, by hand.
name: App

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-22.04, product: timbre-explorer }
          - { os: macos-latest, product: Timbre Explorer.app }
          - { os: windows-latest, product: timbre-explorer }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python scripts/start.py build
      - run: python scripts/start.py check-build
      # An artifact by itself would lose symbolic links and the right to run.
      - run: tar -czf "timbre-explorer-$RUNNER_OS.tar.gz" -C dist "${{ matrix.product }}"
      - uses: actions/upload-artifact@v4
        with:
          name: timbre-explorer-${{ runner.os }}
          path: timbre-explorer-*.tar.gz
      - run: python scripts/start.py test
