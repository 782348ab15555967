package render

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

func TestAFaultOfTheCAloneIsNotBlamedOnTheTwin(t *testing.T) {
	r := &explore.Report{LockStep: explore.Count{Programs: 1}, Findings: []*explore.Finding{{Blames: "c"}}}
	assert.NotContains(t, fileVerdict(r, "CPython"), "twin")
	r.Findings = append(r.Findings, &explore.Finding{Blames: "both"})
	assert.Contains(t, fileVerdict(r, "CPython"), "CPython and the twin")
}
