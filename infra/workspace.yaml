load_from:
  - grpc_server:
      location_name: lto_assets.definitions # runs from the command line name it as their origin
      host: { env: LTO_CODE_HOST }
      port: { env: LTO_CODE_PORT }
