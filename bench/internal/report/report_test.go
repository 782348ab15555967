package report

import (
	"encoding/xml"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// rounds returns six rounds of the given times, on a machine that keeps slowing down.
func rounds(t *testing.T, times map[string]float64) Results {
	var text strings.Builder
	for round := range 6 {
		for name, ns := range times {
			fmt.Fprintf(&text, "Benchmark%s 1 %g ns/op 2 allocs/op\n", name, ns*float64(round+1))
		}
	}
	results, err := Read(strings.NewReader(text.String()), "test")
	require.NoError(t, err)
	return results
}

func TestJudging(t *testing.T) {
	results := rounds(t, map[string]float64{
		"Wake/among=10000/impl=many": 10, "Wake/among=10000/impl=few": 40, "Wake/among=10000/impl=fast": 5,
		"Wake/among=all/impl=many": 20, "Wake/among=all/impl=few": 10,
	})
	for _, c := range []struct {
		kind    kind
		peers   []string
		limit   float64
		want    float64
		verdict string
	}{
		{geomean, []string{"few"}, 0.8, 0.7071, "met"},
		{worst, []string{"few"}, 1.9, 2, "MISSED"},
		{noise, []string{"few"}, 0, 0.25, "-"},
		{worst, []string{"few", "fast"}, 3, 2, "only 1 of 2 cases"},
		{allocs, nil, 0, 2, "MISSED"},
	} {
		row := results.judge(target{"", "^Wake/", "many", c.peers, c.kind, c.limit})
		assert.InDelta(t, c.want, row.Center, 1e-4)
		assert.InDelta(t, c.want, row.Hi, 1e-4, "drift cancels within a round")
		assert.Equal(t, c.verdict, row.verdict())
	}
}

func TestEveryTargetHasCases(t *testing.T) {
	for _, target := range targets() {
		assert.NotEmpty(t, target.caseNames(), target.label)
	}
}

func TestOutputLeavesOutWhatWasNotMeasured(t *testing.T) {
	rows := Rows(rounds(t, map[string]float64{"SetEvent/impl=pure": 1, "SetEvent/impl=channel": 4}))
	var table strings.Builder
	require.NoError(t, WriteTable(&table, rows))
	assert.Regexp(t, `Set Event +channel +1.1 +0.25 +0.25 to 0.25 +met`, table.String())
	assert.Contains(t, table.String(), "were not measured")

	var chart struct {
		Text []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal(Chart(rows, "<cpu> & co"), &chart))
	assert.Subset(t, chart.Text, []string{"Set Event", "0.25×", "<cpu> & co"})
	assert.NotContains(t, chart.Text, "Finished OnceFlag")
}
