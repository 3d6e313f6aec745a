load_from:
  - python_module: lto_assets.definitions
