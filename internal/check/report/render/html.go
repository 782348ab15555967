package render

import (
	_ "embed" // for the page
	"html/template"
	"io"

	"github.com/pysync/pysync/internal/check/common/sched"
	"github.com/pysync/pysync/internal/check/lockstep/explore"
)

//go:embed page.html
var pageText string

// HTML writes r as a page that needs no other file.
func HTML(w io.Writer, r *explore.Report) error {
	page, err := template.New("page").Funcs(template.FuncMap{
		"verdict": verdict, "counts": counts, "heading": heading, "foundIn": foundIn, "timeline": timeline,
		"result": result, "outcomesHeading": outcomesHeading,
		"next": func(i int) int { return i + 1 },
	}).Parse(pageText)
	if err != nil {
		return err
	}
	return page.Execute(w, r)
}

// A chart is an example as a timeline with a lane for each thread.
type chart struct {
	*explore.Example
	Length  string
	Columns int
	Parts   []part
}

// A part is a stretch of the timeline: what both sides did, or one after they parted.
type part struct {
	Title  string
	Parted bool
	Rows   []row
}

type row struct {
	Number  int
	Lanes   []lane
	State   string
	Changed bool
}

type lane struct {
	Phase string      // idle, busy or asleep
	Line  *sched.Line // nil in all lanes but one
	Sites []string
}

func timeline(e *explore.Example) chart {
	c := chart{Example: e, Length: length(e), Columns: len(e.Threads) + 2}
	traces, common := e.Traces(), e.Common()
	switch len(traces) {
	case 1:
		title := capital(sideNouns[traces[0].Side])
		if e.Port == nil {
			title += " by itself"
		}
		c.Parts = []part{{title, false, rowsOf(traces[0].Lines, len(e.Threads))}}
	case 2:
		left, right := rowsOf(traces[0].Lines, len(e.Threads)), rowsOf(traces[1].Lines, len(e.Threads))
		for i, r := range left[:common] {
			t := traces[0].Lines[i].Thread - 1
			r.Lanes[t].Sites = append(r.Lanes[t].Sites, right[i].Lanes[t].Sites...)
		}
		c.Parts = []part{
			{"Both sides", false, left[:common]},
			{"Then " + sideNouns[traces[0].Side], true, left[common:]},
			{"But " + sideNouns[traces[1].Side], true, right[common:]},
		}
	}
	return c
}

func rowsOf(lines []sched.Line, threads int) []row {
	phases := make([]string, threads)
	var rows []row
	for i := range lines {
		l := &lines[i]
		r := row{Number: i + 1, State: l.State, Changed: i == 0 || lines[i-1].State != l.State}
		phases[l.Thread-1] = "busy"
		for _, phase := range phases {
			r.Lanes = append(r.Lanes, lane{Phase: phase})
		}
		own := &r.Lanes[l.Thread-1]
		own.Line = l
		if l.Site != "" {
			own.Sites = []string{l.Site}
		}
		switch l.Kind {
		case "sleep", "blocked":
			phases[l.Thread-1] = "asleep"
		case "return":
			phases[l.Thread-1] = "idle"
		}
		rows = append(rows, r)
	}
	return rows
}
