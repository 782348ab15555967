# Builds pysync and runs the suite against the compiled reference and a real libpython.
#
#   docker build -t pysync . && docker run --rm pysync
#
# BASE must be Debian 12 or later, with Go 1.25 or later.
ARG BASE=golang:1.26-trixie
FROM ${BASE}

ENV PATH=/usr/local/go/bin:$PATH
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates debian-archive-keyring gcc libc6-dev make \
 && rm -rf /var/lib/apt/lists/*

WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .

RUN make conform && go run ./internal/dev/cmd/pythons setup 3.13
RUN CGO_ENABLED=0 go test -c -o bin/conformance.test ./conformance && go build -o bin/pythons ./internal/dev/cmd/pythons
# The test would skip a missing interpreter, so exec first fails if there is none.
RUN bin/pythons exec 3.13 /bin/true && bin/conformance.test -test.v -test.run '^TestTwinAgainstRealPythons$/^3.13$'

CMD ["sh", "-c", "bin/pysync conform && bin/conformance.test -test.v -test.run '^TestTwinAgainstRealPythons$/^3.13$'"]
