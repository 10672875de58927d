name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    # .ci/run needs root on Debian. Its node runs containers, whose layers cannot lie on an overlay.
    container:
      image: node:20-bookworm
      options: --privileged --init --volume /tmp
    steps:
      - uses: actions/checkout@v5
        with:
          path: tenpu
          persist-credentials: false
      - name: Check out the fixtures
        if: vars.FIXTURES_REPOSITORY != ''
        uses: actions/checkout@v5
        with:
          repository: ${{ vars.FIXTURES_REPOSITORY }}
          path: shared/fixtures
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version-file: tenpu/hack/cluster/kubernetes/go.mod
          cache: false
      - name: Keep Kubernetes and Helm between runs
        uses: actions/cache@v4
        with:
          path: ~/.cache/tenpu
          key: cluster-${{ hashFiles('tenpu/hack/cluster/*/go.sum') }}
      - run: bash .ci/run
        working-directory: tenpu
