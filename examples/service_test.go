//go:build unix

package examples_test

import (
	"bufio"
	"go/format"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pysync/pysync/internal/dev/need"
	"github.com/pysync/pysync/internal/dev/pythons"
	"github.com/pysync/pysync/internal/dev/watch"
)

func TestServiceOfTheManualStopsOnSIGTERM(t *testing.T) {
	need.Python(t, pythons.Names()[0])
	page, err := os.ReadFile("../docs/embedding.md")
	require.NoError(t, err)
	source := regexp.MustCompile("(?s)```go\n(.*?)```").FindSubmatch(page)[1]
	formatted, err := format.Source(source)
	require.NoError(t, err)
	assert.Equal(t, string(formatted), string(source))
	program := filepath.Join(t.TempDir(), "service")
	require.NoError(t, os.WriteFile(program+".go", source, 0o600))
	build(t, program, []string{"CGO_ENABLED=0"}, program+".go")

	for _, name := range pythons.Names() {
		t.Run(name, func(t *testing.T) {
			service := need.Python(t, name).Command(t.Context(), program)
			service.Stderr = os.Stderr
			pipe, err := service.StdoutPipe()
			require.NoError(t, err)
			require.NoError(t, service.Start())
			output := bufio.NewReader(pipe)
			line := func() string {
				return watch.Recv(t, "a line", watch.Go(func() string {
					text, _ := output.ReadString('\n') // at the end it is empty, which the caller sees
					return strings.TrimSpace(text)
				}))
			}
			address := line()
			get := func(path string) int {
				response, err := http.Get("http://" + address + path)
				if !assert.NoError(t, err) {
					return 0
				}
				assert.NoError(t, response.Body.Close())
				return response.StatusCode
			}

			for range 8 {
				assert.Equal(t, http.StatusOK, get("/visit"))
			}
			stalled := watch.Go(func() int { return get("/stall") })
			require.Equal(t, "stalling", line())
			require.NoError(t, service.Process.Signal(syscall.SIGTERM))
			assert.Equal(t, http.StatusServiceUnavailable, watch.Recv(t, "the last request", stalled))
			assert.Equal(t, "visits: 8", line())
			assert.NoError(t, service.Wait())
		})
	}
}
