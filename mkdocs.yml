site_name: napari-acuity
site_description: Measure, map and remove blur
theme:
  name: readthedocs
  highlightjs: false
hooks: [scripts/docs_hooks.py]
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false }
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - index.md
  - Tutorials:
      - tutorials/focus-stacking.md
      - tutorials/exploring-blur.md
      - tutorials/working-in-the-viewer.md
      - tutorials/scripting.md
  - troubleshooting.md
  - Focus stacks:
      - methods/focus-stacking.md
      - methods/stack-control.md
      - methods/stack-faults.md
      - methods/verdict.md
      - methods/height.md
      - methods/projection.md
      - methods/retouching.md
  - Measuring:
      - methods/focus-check.md
      - methods/plate-check.md
      - choosing-a-metric.md
      - methods/metrics.md
      - score-dock.md
      - methods/metric-definitions.md
      - evaluation.md
      - methods/blur-map.md
      - methods/defocus-map.md
  - Restoring:
      - methods/deconvolution.md
      - methods/volume-deconvolution.md
      - methods/deblurring.md
      - methods/denoising.md
      - methods/turbulence.md
      - methods/super-resolution.md
  - Reference:
      - formats.md
      - file-names.md
      - metadata.md
      - batch.md
      - command-line.md
      - api.md
      - performance.md
      - architecture.md
