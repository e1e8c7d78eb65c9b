name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    name: ${{ matrix.system }}, ${{ matrix.versions }} versions
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-latest, python: "3.11", versions: pinned }
          - { system: ubuntu-latest, python: "3.11", versions: lowest }
          - { system: ubuntu-latest, python: "3.13", versions: newest }
          - { system: macos-latest, python: "3.11", versions: pinned }
          - { system: windows-latest, python: "3.11", versions: pinned }
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install OpenGL, which the viewer needs
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v3
      - name: Run every check
        shell: bash
        run: tests/run
        env:
          PYTHON: python
          VERSIONS: ${{ matrix.versions }}
