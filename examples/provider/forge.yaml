# Talks to a Parley service on this machine:
#   GOOS=wasip1 GOARCH=wasm go build -buildmode=c-shared -o bin/providers/parley.wasm ./examples/provider
#   PARLEY_KEY=... forge-wasm run "Hello" --tools bin/providers --config examples/provider/forge.yaml
model: parley/small
providers:
  parley: {module: parley}
modules:
  parley:
    config: {url: "http://127.0.0.1:9000/talk"}
    limits: {timeout: 10m}
    allow:
      net: ["127.0.0.1:9000"]
      secrets: {api_key: {from_env: PARLEY_KEY, hosts: ["127.0.0.1:9000"]}}
