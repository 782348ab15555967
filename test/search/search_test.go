package search

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestASoundPortAgrees(t *testing.T) {
	needSearch(t)
	r := pysyncTest(t, outsider, nil, "--only", "search", "./...")
	assert.Equal(t, 0, r.code)
	assert.Regexp(t, `^AGREE\n  searched (\d{3}) of \d{3} programs: [\d,]{7,} schedules of up to 2 `,
		r.verdicts()["TestConformance"])
}

func TestPlainGoTestNamesTheCommand(t *testing.T) {
	needSearch(t)
	r := run(t, outsider, nil, "go", "test", "-v", "-run", "TestConformance/^search$")
	assert.Equal(t, 0, r.code)
	assert.Contains(t, r.out, "--- SKIP: TestConformance/search")
	assert.Contains(t, r.out, `"pysync test"`)
}

// lateUnlock is a Mutex whose Unlock stores 0 where it must compare and swap.
func lateUnlock(t *testing.T) map[string]string {
	text := strings.Replace(read(t, outsider, "mutex.go"), "case m.word.CompareAndSwap(state, 0):",
		"default: m.word.Store(0)", 1)
	return map[string]string{"mutex.go": text}
}

func TestAFindingHasLinesAReplayAndAPage(t *testing.T) {
	needSearch(t)
	overlay, page := overlayOf(t, lateUnlock(t)), filepath.Join(t.TempDir(), "page.html")
	r := pysyncTest(t, outsider, []string{"GOMAXPROCS=1"}, overlay, "--only=search/mutex/two,search/event/beside-mutex",
		"--html", page)
	require.Equal(t, 1, r.code)
	assert.Contains(t, r.out, "The same cause fails: event/beside-mutex",
		"a fault in the mutex is blamed on the lock beside it")
	assert.Regexp(t, "^DIFFERENT: mutex/lost-wake-up\n", r.verdicts()["TestConformance"])
	assert.Regexp(t, `stores 0 in a +a=0 +mutex.go:75\n`, r.out)
	assert.Regexp(t, `still waits to receive from chan#1 +parking/parking.go:\d+`, r.out)
	assert.Contains(t, read(t, page), `stores 0 in a</span> <span class="site">mutex.go:75`)

	id := regexp.MustCompile(`pysync test --replay (\S+)`).FindStringSubmatch(r.out)[1]
	again := pysyncTest(t, outsider, []string{"GOFLAGS=" + overlay}, "--replay", id)
	assert.Equal(t, 1, again.code)
	assert.Contains(t, again.out, "mutex.go:75")
	assert.Contains(t, again.out, "the timeline is in")

	mended := pysyncTest(t, outsider, nil, "--replay", id)
	assert.Equal(t, 0, mended.code)
	assert.Contains(t, mended.out, "tries CAS a 1→0: fails, finds 3")
	assert.Contains(t, mended.out, "searched 1 of 1 programs")

	stale := pysyncTest(t, outsider, nil, overlay, "--replay", id[:strings.LastIndex(id, ":")]+":z")
	assert.Equal(t, 1, stale.code)
	assert.Contains(t, stale.out, "the id cannot be followed, so its program was searched: the schedule does not fit")
	assert.Contains(t, stale.out, "--replay "+id)
}

func TestAWaivedFindingIsListedAndKeepsItsTrace(t *testing.T) {
	needSearch(t)
	page := filepath.Join(t.TempDir(), "page.html")
	r := pysyncTest(t, outsider, nil, overlayOf(t, lateUnlock(t)), "--only=search/mutex/two",
		"--waive=mutex/lost-wake-up,event/word", "--html", page)
	assert.Equal(t, 0, r.code)
	assert.Regexp(t, "^AGREE\n  waived: mutex/lost-wake-up\n  waivers that match no finding: event/word\n",
		r.verdicts()["TestConformance"])
	assert.Contains(t, read(t, page), "(waived) mutex/lost-wake-up")
}

func TestAnOutcomeThatCCannotReachIsADifference(t *testing.T) {
	needSearch(t)
	// The last waiter to be woken leaves the parked bit behind.
	text := strings.Replace(read(t, outsider, "mutex.go"), "if more {", "if true {", 1)
	text = strings.Replace(text, "var state uint32", "var state uint32 = parked", 1)
	r := pysyncTest(t, outsider, nil, overlayOf(t, map[string]string{"mutex.go": text}), "--only=search/mutex/two")
	assert.Equal(t, 1, r.code)
	assert.Regexp(t, "^DIFFERENT: mutex/parked-bit-extra\n", r.verdicts()["TestConformance"])
	assert.Regexp(t, `the port can end with .* a=2\], and C cannot .* a=0\]`, r.out)
}

func TestStyles(t *testing.T) {
	needSearch(t)
	r := pysyncTest(t, styles, []string{"CGO_ENABLED=1"}, "-timeout=3m")
	want := map[string]string{
		"TestBroken/panics": "^DIFFERENT: raw-mutex/panic", "TestBroken/dies": "^DIFFERENT: raw-mutex/panic",
		"TestBroken/ages": "^DIFFERENT: raw-mutex/lost-wake-up",

		"TestSound/legacy": "^AGREE", "TestSound/pinned": "^AGREE", "TestSound/language": "^AGREE",

		"TestOpaque/pure": `(?s)^NOT SEARCHED.*Lock makes no step`,
		"TestOpaque/twin": `(?s)^NOT SEARCHED.*cannot control, in pure\.`,
		"TestOpaque/futex": `(?s)^NOT SEARCHED.*opaque.go:\d+ calls syscall.Syscall6.*` +
			`cannot control, in syscall.Syscall6, at opaque/opaque.go`,
		"TestOpaque/assembly": `(?s)^NOT SEARCHED.*calls opaque.nothing: it is in assembly`,
		"TestOpaque/cgo":      `(?s)^NOT SEARCHED.*c.go:15 calls C.nothing`,
		"TestOpaque/random":   `(?s)^NOT SEARCHED.*does not do the same again`,
	}
	for _, style := range strings.Fields("busy yield nap poll count nested backer patient guarded served actor filed") {
		want["TestSound/"+style], want["TestBroken/"+style] = "^AGREE", "^DIFFERENT: .*/(exclusion|lost-wake-up)"
	}
	verdicts := r.verdicts()
	assert.Len(t, verdicts, len(want))
	for test, verdict := range want {
		assert.Regexp(t, verdict, verdicts[test], test)
	}
	assert.Regexp(t, `sends to chan#\d+ +[\w/]+\.go:\d+`, r.out)
	assert.NotContains(t, r.out, "standin/", "a step is put down to a stand-in, and not to the port")
	assert.NotContains(t, r.out, "must give", "a rewritten form does not do what its original does")
	assert.Regexp(t, `(?s)--replay p2:raw/two:\w+:[1-9]`, r.out, "the finding that needs a warm-up has its trace")
}

// moved returns a copy of the outsider's port outside the checkout.
func moved(t *testing.T) string {
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	dir := filepath.Join(t.TempDir(), "a port")
	require.NoError(t, os.CopyFS(dir, os.DirFS(outsider)))
	write(t, filepath.Join(dir, "go.mod"), strings.Replace(read(t, dir, "go.mod"), "../../..", `"`+root+`"`, 1))
	return dir
}

func TestAWorkspaceAndBuildTags(t *testing.T) {
	needSearch(t)
	dir := moved(t)
	// The parking lot becomes a module of its own, and only a tag breaks the mutex.
	write(t, filepath.Join(dir, "parking/go.mod"), "module example.com/outsider/parking\n\ngo 1.25.0\n")
	write(t, filepath.Join(dir, "go.work"), "go 1.25.0\n\nuse (\n\t.\n\t./parking\n)\n")
	write(t, filepath.Join(dir, "racy.go"), "//go:build racy\n\n"+lateUnlock(t)["mutex.go"])
	write(t, filepath.Join(dir, "mutex.go"), "//go:build !racy\n\n"+read(t, dir, "mutex.go"))
	r := pysyncTest(t, ".", []string{"GOFLAGS=", "GOWORK="}, "-C", dir, "-tags", "racy", "-count=2", ".", "--only",
		"search/mutex/two", "-short")
	assert.Equal(t, 1, r.code)
	assert.Equal(t, 2, strings.Count(r.out, "DIFFERENT: mutex/lost-wake-up"))
	assert.Contains(t, r.out, "racy.go:77")
	assert.Regexp(t, `pysync test --replay \S+ -run '\^TestConformance\$' -tags racy -C '\S+/a port'\n`, r.out)
	assert.Contains(t, r.out, "parking/parking.go:")
}

func TestNoSearchIsNeverAPass(t *testing.T) {
	needSearch(t)
	for want, args := range map[string][]string{
		"nothing was searched": {"-run", "NoSuchTest"},
		"nothing is called":    {"--only", "search/mutex/two,search/evnt"},
		"no test of these":     {"./parking"},
		"undefined: missing":   {overlayOf(t, map[string]string{"extra.go": "package outsider\nvar _ = missing"})},
	} {
		r := pysyncTest(t, outsider, nil, args...)
		assert.Equal(t, 2, r.code, want)
		assert.Contains(t, r.out, want)
	}
}
