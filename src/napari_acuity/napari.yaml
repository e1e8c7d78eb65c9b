name: napari-acuity
display_name: Acuity
categories: [Image Processing, Measurement, IO]
contributions:
  commands:
    - id: napari-acuity.focus_stack_widget
      title: Focus stack
      python_name: napari_acuity.plugin.widgets.stack:StackWidget
    - id: napari-acuity.align_widget
      title: Align stack
      python_name: napari_acuity.plugin.widgets.align:AlignWidget
    - id: napari-acuity.height_widget
      title: Height map
      python_name: napari_acuity.plugin.widgets.height:HeightWidget
    - id: napari-acuity.project_widget
      title: Project along depth
      python_name: napari_acuity.plugin.widgets.project:ProjectWidget
    - id: napari-acuity.retouch_widget
      title: Retouch
      python_name: napari_acuity.plugin.widgets.retouch:RetouchWidget
    - id: napari-acuity.score_widget
      title: Score sharpness
      python_name: napari_acuity.plugin.widgets.score.widget:ScoreWidget
    - id: napari-acuity.check_plate_widget
      title: Check plate
      python_name: napari_acuity.plugin.widgets.plate.widget:PlateWidget
    - id: napari-acuity.blur_map_widget
      title: Blur map
      python_name: napari_acuity.plugin.widgets.blur_map:BlurMapWidget
    - id: napari-acuity.defocus_map_widget
      title: Defocus map
      python_name: napari_acuity.plugin.widgets.defocus_map:DefocusMapWidget
    - id: napari-acuity.deblur_widget
      title: Deblur
      python_name: napari_acuity.plugin.widgets.deblur:DeblurWidget
    - id: napari-acuity.deconvolve_volume_widget
      title: Deconvolve volume
      python_name: napari_acuity.plugin.widgets.deconvolve_volume:DeconvolveVolumeWidget
    - id: napari-acuity.denoise_widget
      title: Denoise
      python_name: napari_acuity.plugin.widgets.denoise:DenoiseWidget
    - id: napari-acuity.deturbulate_widget
      title: Remove turbulence
      python_name: napari_acuity.plugin.widgets.deturbulate:DeturbulateWidget
    - id: napari-acuity.super_resolve_widget
      title: Super-resolve
      python_name: napari_acuity.plugin.widgets.super_resolve:SuperResolveWidget
    - id: napari-acuity.open_folder_widget
      title: Open folder
      python_name: napari_acuity.plugin.open_folder:OpenFolderWidget
    - id: napari-acuity.read
      title: Open with Acuity
      python_name: napari_acuity.plugin.reader:get_reader
    - id: napari-acuity.write_ome_tiff
      title: Save as OME-TIFF
      python_name: napari_acuity.plugin.writer:write_ome_tiff
    - id: napari-acuity.write_imagej_tiff
      title: Save as ImageJ TIFF
      python_name: napari_acuity.plugin.writer:write_imagej_tiff
    - id: napari-acuity.write_ome_zarr
      title: Save as OME-Zarr
      python_name: napari_acuity.plugin.writer:write_ome_zarr
    - id: napari-acuity.write_fits
      title: Save as FITS
      python_name: napari_acuity.plugin.writer:write_fits
    - id: napari-acuity.write_picture
      title: Save as PNG or JPEG
      python_name: napari_acuity.plugin.writer:write_picture
    - id: napari-acuity.sample_focus_stack
      title: Focus stack, bright field
      python_name: napari_acuity.plugin.sample_data:focus_stack
    - id: napari-acuity.sample_fluorescence_stack
      title: Focus stack, two fluorescence channels
      python_name: napari_acuity.plugin.sample_data:fluorescence_stack
    - id: napari-acuity.sample_widefield_stack
      title: Wide-field stack with haze
      python_name: napari_acuity.plugin.sample_data:widefield_stack
    - id: napari-acuity.sample_partly_blurred
      title: Partly blurred picture
      python_name: napari_acuity.plugin.sample_data:partly_blurred
    - id: napari-acuity.sample_varying_defocus
      title: Varying defocus
      python_name: napari_acuity.plugin.sample_data:varying_defocus
    - id: napari-acuity.sample_camera_shake
      title: Camera shake
      python_name: napari_acuity.plugin.sample_data:camera_shake
    - id: napari-acuity.sample_noisy
      title: Noisy picture
      python_name: napari_acuity.plugin.sample_data:noisy
    - id: napari-acuity.sample_turbulence
      title: Turbulent sequence
      python_name: napari_acuity.plugin.sample_data:turbulence
    - id: napari-acuity.sample_undersampled
      title: Undersampled frames
      python_name: napari_acuity.plugin.sample_data:undersampled
  widgets:
    - command: napari-acuity.focus_stack_widget
      display_name: Focus stack
    - command: napari-acuity.align_widget
      display_name: Align stack
    - command: napari-acuity.height_widget
      display_name: Height map
    - command: napari-acuity.project_widget
      display_name: Project along depth
    - command: napari-acuity.retouch_widget
      display_name: Retouch
    - command: napari-acuity.score_widget
      display_name: Score sharpness
    - command: napari-acuity.check_plate_widget
      display_name: Check plate
    - command: napari-acuity.blur_map_widget
      display_name: Blur map
    - command: napari-acuity.defocus_map_widget
      display_name: Defocus map
    - command: napari-acuity.deblur_widget
      display_name: Deblur
    - command: napari-acuity.deconvolve_volume_widget
      display_name: Deconvolve volume
    - command: napari-acuity.denoise_widget
      display_name: Denoise
    - command: napari-acuity.deturbulate_widget
      display_name: Remove turbulence
    - command: napari-acuity.super_resolve_widget
      display_name: Super-resolve
    - command: napari-acuity.open_folder_widget
      display_name: Open folder
  menus:
    napari/layers/project:
      - command: napari-acuity.project_widget
      - command: napari-acuity.focus_stack_widget
    napari/layers/measure:
      - command: napari-acuity.height_widget
      - command: napari-acuity.score_widget
      - command: napari-acuity.defocus_map_widget
    napari/layers/segment:
      - command: napari-acuity.blur_map_widget
    napari/layers/filter:
      - command: napari-acuity.retouch_widget
      - command: napari-acuity.deblur_widget
      - command: napari-acuity.deconvolve_volume_widget
      - command: napari-acuity.denoise_widget
    napari/layers/register:
      - command: napari-acuity.align_widget
      - command: napari-acuity.deturbulate_widget
      - command: napari-acuity.super_resolve_widget
  readers:
    - command: napari-acuity.read
      accepts_directories: true
      filename_patterns:
        - "*.tif"
        - "*.tiff"
        - "*.btf"
        - "*.tf8"
        - "*.lsm"
        - "*.png"
        - "*.jpg"
        - "*.jpeg"
        - "*.bmp"
        - "*.webp"
        - "*.3fr"
        - "*.arw"
        - "*.cr2"
        - "*.cr3"
        - "*.crw"
        - "*.dng"
        - "*.iiq"
        - "*.nef"
        - "*.nrw"
        - "*.orf"
        - "*.pef"
        - "*.raf"
        - "*.rw2"
        - "*.rwl"
        - "*.srw"
        - "*.fits"
        - "*.fit"
        - "*.fts"
        - "*.stk"
        - "*.ome"
        - "*.nd2"
        - "*.czi"
        - "*.lif"
        - "*.dv"
        - "*.r3d"
        - "*.ser"
        - "*.gif"
        - "*.avi"
        - "*.mp4"
        - "*.mov"
        - "*.mkv"
        - "*.webm"
        - "*.ims"
        - "*.lof"
        - "*.oib"
        - "*.oif"
        - "*.oir"
        - "*.sldy"
        - "*.vsi"
        - "*.zvi"
        - "*.zarr"
  writers:
    - command: napari-acuity.write_ome_tiff
      display_name: OME-TIFF
      layer_types: [image*, labels*]
      filename_extensions: [.tif, .tiff, .ome.tif]
    - command: napari-acuity.write_imagej_tiff
      display_name: ImageJ TIFF
      layer_types: [image*, labels*]
      filename_extensions: [.tif, .tiff]
    - command: napari-acuity.write_ome_zarr
      display_name: OME-Zarr
      layer_types: [image*, labels*]
      filename_extensions: [.zarr]
    - command: napari-acuity.write_picture
      display_name: PNG or JPEG
      layer_types: [image*, labels*]
      filename_extensions: [.png, .jpg, .jpeg]
    - command: napari-acuity.write_fits
      display_name: FITS
      layer_types: [image*, labels*]
      filename_extensions: [.fits, .fit, .fts]
  sample_data:
    - command: napari-acuity.sample_focus_stack
      key: focus_stack
      display_name: Focus stack, bright field
    - command: napari-acuity.sample_fluorescence_stack
      key: fluorescence_stack
      display_name: Focus stack, two fluorescence channels
    - command: napari-acuity.sample_widefield_stack
      key: widefield_stack
      display_name: Wide-field stack with haze
    - command: napari-acuity.sample_partly_blurred
      key: partly_blurred
      display_name: Partly blurred picture
    - command: napari-acuity.sample_varying_defocus
      key: varying_defocus
      display_name: Varying defocus
    - command: napari-acuity.sample_camera_shake
      key: camera_shake
      display_name: Camera shake
    - command: napari-acuity.sample_noisy
      key: noisy
      display_name: Noisy picture
    - command: napari-acuity.sample_turbulence
      key: turbulence
      display_name: Turbulent sequence
    - command: napari-acuity.sample_undersampled
      key: undersampled
      display_name: Undersampled frames
