# BUILDER needs cargo, a C linker and a static libc. RUNTIME needs nothing.
ARG BUILDER=rust:1.95-slim-bookworm
ARG RUNTIME=scratch

FROM ${BUILDER} AS build
WORKDIR /source
COPY . .
# Naming the target keeps static linking away from build scripts and macros.
RUN target="$(rustc --print host-tuple)" \
    && RUSTFLAGS="-C target-feature=+crt-static -C strip=symbols" \
       cargo build --release --locked --target "$target" \
    && mkdir -p /volume /program \
    && cp "target/$target/release/chaoslink" /program/ \
    && rm -r target

FROM ${RUNTIME}
COPY --from=build /program/ /usr/local/bin/
# A new volume takes its owner from the folder that it covers.
COPY --from=build --chown=65532:65532 /volume /data
COPY --from=build --chown=65532:65532 /volume /secret
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/usr/local/bin/chaoslink"]
CMD ["--help"]
