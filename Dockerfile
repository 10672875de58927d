# Any image with Node 24, npm and a shell will do.
ARG BASE_IMAGE=node:24-alpine

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund --prefer-offline
COPY tsconfig.json ./
COPY hack/build.ts hack/
COPY hack/hold hack/hold
COPY packages packages
COPY src src
RUN npm run prepare && npm prune --omit=dev --ignore-scripts --no-audit --no-fund --prefer-offline

FROM ${BASE_IMAGE}
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
ARG TARGETARCH
COPY --from=build /app/dist/hold/${TARGETARCH:-amd64} /hold
COPY package.json LICENSE ./
COPY examples/worker examples/worker
ENV NODE_ENV=production
# Tenpu writes no file, so the root file system can be read-only.
USER 65532:65532
# Left to itself, Node gives young objects anything from 1 to 64 MiB, by the memory limit. The first
# is slow, and the last is wasted.
ENTRYPOINT ["node", "--max-semi-space-size=16", "/app/dist/cli/main.js"]
CMD ["controller"]
