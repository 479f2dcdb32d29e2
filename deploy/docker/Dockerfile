# The unprivileged half of the split set-up: it needs no ZFS, no devices and no root.
FROM rust:1-bookworm AS build
WORKDIR /source
COPY . .
RUN deploy/release/binary

# The static file needs nothing from this base. A `command` receiver needs its shell.
FROM debian:bookworm-slim
RUN install -d -o 65534 -g 65534 /state
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /source/target/release/zpool-risk /usr/bin/zpool-risk
USER 65534:65534
EXPOSE 19134
ENTRYPOINT ["zpool-risk"]
CMD ["serve", "--from", "/capture", "--state-dir", "/state", "--listen", "0.0.0.0:19134"]
