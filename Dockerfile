FROM node:24-bookworm AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json buf.yaml ./
COPY scripts scripts
COPY proto proto
COPY src src
# The build carries on without the addon, which an image should not.
RUN npm run build && test -f build/kernel.node && test -f build/kernel.wasm && chmod +x dist/cli/main.js
RUN npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-bookworm-slim
LABEL org.opencontainers.image.title="lrcd" \
      org.opencontainers.image.description="Locally recoverable erasure codes as a gRPC and REST service"
ENV NODE_ENV=production LRCD_HOST=0.0.0.0
WORKDIR /app
# Root owns the files, so the server cannot change them.
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/package.json ./
COPY --from=build /app/build build
COPY --from=build /app/dist dist
COPY web web
RUN ln -s /app/dist/cli/main.js /usr/local/bin/lrcd
# A number, because Kubernetes cannot check a name against runAsNonRoot.
USER 1000:1000
EXPOSE 50051 8080
# With no shell or npm in between, node is process 1 and gets SIGTERM itself.
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["serve"]
