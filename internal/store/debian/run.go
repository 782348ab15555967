package debian

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// notServed matches apt's words, in the C locale, for a thing that is not there.
var notServed = regexp.MustCompile(
	`Unable to (find a source|locate) package|Can't select|has no candidate|  (403|404|410)  `)

// failedDownload matches the reason that apt gives on standard output alone.
var failedDownload = regexp.MustCompile(`(?m)^Err:.*\n(  .*)`)

// run runs one of apt's tools and returns what it printed. percent, if not nil,
// hears how far a download has come.
func run(cmd *exec.Cmd, percent func(int)) (string, error) {
	stdout := &statusWriter{percent: percent}
	var stderr strings.Builder
	cmd.Stdout, cmd.Stderr = stdout, &stderr
	cmd.Env = append(os.Environ(), "LC_ALL=C")
	cmd.WaitDelay = time.Second // apt's helpers can outlive a cancelled apt
	err := cmd.Run()
	if err == nil {
		return stdout.text.String(), nil
	}
	match := failedDownload.FindStringSubmatch(stdout.text.String())
	if match != nil && !strings.Contains(stderr.String(), strings.TrimSpace(match[1])) {
		stderr.WriteString(match[1])
	}
	said := strings.Join(strings.Fields(stderr.String()), " ")
	switch {
	case notServed.MatchString(stderr.String()):
		err = ErrNotServed
	case strings.Contains(said, "is not signed"):
		said += " (if the key is a new one of Debian's, upgrade debian-archive-keyring)"
	}
	return "", fmt.Errorf("%s: %w: %s", cmd.Args[0], err, said)
}

var status = regexp.MustCompile(`(?m)^dlstatus:\d+:(\d+)\D`)

// A statusWriter keeps apt's output and follows its "dlstatus:N:PERCENT:" lines.
// It may miss one that comes in two parts.
type statusWriter struct {
	text    strings.Builder
	percent func(int)
}

func (w *statusWriter) Write(p []byte) (int, error) {
	for _, match := range status.FindAllSubmatch(p, -1) {
		done, err := strconv.Atoi(string(match[1]))
		if err == nil && w.percent != nil {
			w.percent(done)
		}
	}
	return w.text.Write(p)
}
