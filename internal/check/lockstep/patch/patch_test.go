package patch

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The subject has both trees. A line that starts with "-" is only in the base, and one
// with "+" only in the new tree. A comment at its end says why it must be listed.
const subject = `
#include "x.h"
-static const int SEEN = 1, UNSEEN = 2;
+static const int SEEN = 1,
+    UNSEEN = 2; /* only the layout has changed */
-static const int LIMIT = 5;
+static const int LIMIT = 6;
-static const int SPARE = 5; // not used
+static const int SPARE = 6; // not used
static const int TWICE[] = {LIMIT, LIMIT};
-typedef enum { A = 1, B = 2 } flags;
+typedef enum { A = 1, B = 2,
+    C = 4, // not used
+} flags;
struct s { int a;
+    int b;
};

static int comments(int n) {
    if (n < 0) {
-        return  B+UNSEEN; /* old */
+        return B
+            + UNSEEN; /* new */
    }
    return SEEN;
}

static int macros(int n) {
    if (n < 0) {
        return STEP(n) + TWICE[0]; // not run
    }
    if (n < -1) {
        return TWICE[1]; // not run
    }
    if (n < -2) {
        n = STEP(n + // not run
            1); // not run
    }
    RARELY(n); // not run
    return STEP(n) + LIMIT;
}

static int branches(int n) {
#ifdef WINDOWS
-    n = 1; // not compiled
+    n = 2; // not compiled
    n += 3;
+#elif defined(SOLARIS) // not compiled
+    n = 4; // not compiled
#else
+    n += 1;
#endif
+#if SPIN
+    n += 10;
+#else
+    n += 20;
+#endif
    return n;
}

static int statements(int n) {
+    if (n > 100) return 0; // not run
+    if (n > 0 || n < -5) n++; // partly run
+    if (n < 0 ||
+        n > 0) n += n ? 1 : 2; // partly run
    if (n == 0) {
-        n--; // not run
+        n = comments(1 + // not run
+            2); // not run
    } else if (n == -1)
        n = 7;
+    else if (n == -2)
+        n = 8; // not run
    else
        n++;
+    for (int i = 0; i < 3; i++) if (i == 0) n++; else if (i == 1) n += 2; else n += 3;
+    for (;; n++) break; // partly run
+    do n += sizeof(n && n) ? ({ int m = 1; m; }) : 0; while (0); // partly run
+    switch (n % 1) {
+    case 1: // not run
+        n = 0; // not run
+    default:
+        goto out;
+    }
+out:
-    n += 5;
    return n;
}

+static inline int // not run
+uncalled(void) { // not run
+    return 1; // not run
+}

int run(void) { return comments(1) + macros(1) + branches(1) + statements(1); }
`

const header = `
-#define STEP(n) ((n) + 1)
+#define STEP(n) ((n) + 2)
#define RARELY(n) do { if ((n) > 9) { INNER(n); } } while (0)
-#define INNER(n) (n)++
+#define INNER(n) \
+    (n)--
-#define NOBODY 1 // not used
+#define NOBODY 2 // not used
`

const harness = `#include <stdio.h>
#include "cpython/x.c"
unsigned char table[999], *explore_probes = table;
int main(void) {
    printf("%d", run());
    for (int i = 0; i < 999; i++) if (table[i]) printf(" %d", i);
}
`

func TestUnreachedLines(t *testing.T) {
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip(err)
	}
	var want []Line
	files, dirs := [2]map[string][]byte{{}, {}}, [2]string{t.TempDir(), t.TempDir()}
	for i, tree := range []string{"new", "base"} {
		require.NoError(t, os.Mkdir(filepath.Join(dirs[i], "cpython"), 0o700))
		for _, f := range [][2]string{
			{"x.c", subject}, {"x.h", header}, {"other.h", "+int more; // not compiled\nint same;\n"},
		} {
			n := 0
			for line := range strings.Lines(f[1]) {
				if line[0] == "-+"[i] {
					continue
				}
				line, n = strings.TrimPrefix(line, "+-"[i:i+1]), n+1
				if _, why, ok := strings.Cut(strings.TrimSpace(line), "// "); ok {
					want = append(want, Line{tree, f[0], n, Reason(why), strings.TrimSpace(line)})
				}
				files[i][f[0]] = append(files[i][f[0]], line...)
			}
			require.NoError(t, os.WriteFile(filepath.Join(dirs[i], "cpython", f[0]), files[i][f[0]], 0o600))
		}
	}
	sh := func(dir, command string, input []byte) []byte {
		cmd := exec.Command("sh", "-c", command)
		cmd.Dir, cmd.Stdin, cmd.Stderr = dir, strings.NewReader(string(input)), t.Output()
		out, err := cmd.Output()
		require.NoError(t, err)
		return out
	}
	c, ran := New(files[0], files[1]), map[int]bool{}
	for spin := range 2 {
		cc := fmt.Sprint("cc -w -x c - -DSPIN=", spin)
		probed, err := c.Instrument([2][]byte{sh(dirs[0], cc+" -E -dD", []byte(harness)),
			sh(dirs[1], cc+" -E -dD", []byte(harness))})
		require.NoError(t, err)
		for i, unit := range probed {
			out := strings.Fields(string(sh(dirs[i], cc+" && ./a.out", unit)))
			for _, word := range out[1:] {
				probe, _ := strconv.Atoi(word)
				ran[probe] = true
			}
			if i+spin == 0 {
				assert.Equal(t, string(sh(dirs[i], cc+" && ./a.out", []byte(harness))), out[0],
					"a probe must change nothing")
			}
		}
	}
	assert.ElementsMatch(t, want, c.Unreached(ran))
}

func TestElsewhere(t *testing.T) {
	dirs := [2]string{t.TempDir(), t.TempDir()}
	for name, texts := range map[string][2]string{
		"Include/changed.h": {"int a;\nint c;\n", "int a;\nint b;\n"},
		"comment.h":         {"int a; // new\n", "/* old */ int\na;"},
		"cut.c":             {"int a;", "int a; int b;"},
		"lock.c":            {"new", "old"},
		"notes.txt":         {"new", "old"},
	} {
		for i, dir := range dirs {
			require.NoError(t, os.MkdirAll(filepath.Join(dir, "Include"), 0o700))
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(texts[i]), 0o600))
		}
	}
	for _, added := range []string{"Include/new.h", "generated.h"} {
		require.NoError(t, os.WriteFile(filepath.Join(dirs[0], added), []byte("\nint n;"), 0o600))
	}
	lines, err := Elsewhere(dirs[0], dirs[1], []string{"lock.c"})
	require.NoError(t, err)
	assert.Equal(t, []Line{
		{"new", "Include/changed.h", 2, NotCompiled, "int c;"}, {"new", "Include/new.h", 2, NotCompiled, "int n;"},
		{"new", "cut.c", 1, NotCompiled, "int a;"},
	}, lines)
}
