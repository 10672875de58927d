name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/ci.yaml

  publish:
    needs: test
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    environment: release
    permissions:
      contents: read
      packages: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      # Helm is built at the version that the tests use.
      - uses: actions/setup-go@v6
        with:
          go-version-file: hack/cluster/helm/go.mod
          cache: false
      - run: npm run release -- publish "$GITHUB_REF_NAME"
        env:
          REGISTRY: ${{ vars.REGISTRY }}
          REGISTRY_USERNAME: ${{ vars.REGISTRY_USERNAME || github.actor }}
          # The workflow's own token is only for GitHub's registry, which needs no other user.
          REGISTRY_PASSWORD: ${{ secrets.REGISTRY_PASSWORD || (!vars.REGISTRY_USERNAME && github.token) || '' }}
          NPM_REGISTRY: ${{ vars.NPM_REGISTRY }}
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
          SOURCE_URL: ${{ github.server_url }}/${{ github.repository }}
