FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN make build && mkdir -p /root-fs/data && mkdir -m 1777 /root-fs/tmp && chown 65532 /root-fs/data

FROM scratch
COPY --from=build /root-fs/ /
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/hallpass /hallpass
USER 65532
# Give the public URL as HALLPASS_URL.
ENV HALLPASS_DATA=/data HALLPASS_LISTEN=0.0.0.0:8080
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["/hallpass"]
CMD ["serve"]
