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

// A statusWriter keeps apt's output and follows its "dlstatus:N:PERCENT:" lines.
type statusWriter struct {
	text    strings.Builder
	scanned int
	percent func(int)
}

func (w *statusWriter) Write(p []byte) (int, error) {
	w.text.Write(p)
	for w.percent != nil {
		line, _, whole := strings.Cut(w.text.String()[w.scanned:], "\n")
		if !whole {
			break
		}
		w.scanned += len(line) + 1
		fields := strings.SplitN(line, ":", 4)
		if len(fields) == 4 && fields[0] == "dlstatus" {
			if done, err := strconv.ParseFloat(fields[2], 64); err == nil {
				w.percent(int(done))
			}
		}
	}
	return len(p), nil
}
