package version

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEverySetHasAName(t *testing.T) {
	for set := range Traits(1 << len(names)) {
		text, err := set.MarshalText()
		require.NoError(t, err)
		var back Traits
		require.NoError(t, back.UnmarshalText(text))
		require.Equal(t, set, back, "%s", text)
	}
	assert.Equal(t, "3.14.0+detach-once", (V314First | DetachOnce).String())
	assert.Len(t, V315.Names(), len(names))
}

func TestOfRelease(t *testing.T) {
	for name, want := range map[string]Traits{
		"3.13.0": V313, "3.14.0rc2": V314First, "3.14.8+": V314, "3.15.0a1": V315, "3.16.0a0": V315,
	} {
		assert.Equal(t, want, OfRelease(name), name)
	}
}

func TestPatchReleases(t *testing.T) {
	for trait, first := range map[Traits]int{SkipFirst: 0, DetachOnce: 1, SkipSecond: 1, SkipStopped: 4, SkipPair: 7} {
		for patch := range 12 {
			assert.Equal(t, patch >= first, OfRelease(fmt.Sprint("3.14.", patch)).Has(trait), "%v in 3.14.%d", trait,
				patch)
		}
	}
	assert.Equal(t, "3.14.1", OfRelease("3.14.3").String())
}

func TestParse(t *testing.T) {
	for text, want := range map[string]Traits{
		"": V313, "3.13": V313, "3.13.5": V313, "3.14.0": V314First, "3.14": V314, "3.14.8": V314, "3.15.0": V315,
		"3.13+spin-reload": SpinReload,
	} {
		got, err := Parse(text)
		assert.NoError(t, err)
		assert.Equal(t, want, got, text)
	}
	for text, want := range map[string]string{
		"3.12": `"3.12": the versions are 3.13, 3.14.0, 3.14.1, `, "3.1": `"3.1"`, "3.14.": `"3.14."`,
		"3.14.x":      `"3.14.x"`,
		"+skip-first": `version ""`, "3.14+": `behaviour ""`,
		"3.14+fast": `"fast" in "3.14+fast": the behaviours are skip-first,`,
	} {
		_, err := Parse(text)
		assert.ErrorContains(t, err, want)
	}
}
