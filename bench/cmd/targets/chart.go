package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

// The chart's geometry, in pixels. The axis is logarithmic and ends at 1/16 and 16.
const (
	chartWidth = 940
	axisLeft   = 470
	perDouble  = 50
	doublings  = 4
	top        = 76
	rowHeight  = 22
)

func xOf(ratio float64) float64 {
	return axisLeft + perDouble*(doublings+min(max(math.Log2(ratio), -doublings), doublings))
}

// chart draws the fully measured ratios of time as SVG, with caption beneath.
func chart(rows []row, caption string) []byte {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r row) bool {
		return !strings.HasSuffix(r.unit, seconds) || r.found < r.cases
	})
	bottom := top + len(rows)*rowHeight
	var svg bytes.Buffer
	text := func(x float64, y int, attributes, content string) {
		fmt.Fprintf(&svg, "<text x=\"%.1f\" y=\"%d\" %s>%s</text>\n", x, y, attributes, html.EscapeString(content))
	}
	line := func(x1, x2 float64, y1, y2 int, colour string, width int) {
		fmt.Fprintf(&svg, "<path d=\"M%.1f %dL%.1f %d\" stroke=\"%s\" stroke-width=\"%d\"/>\n", x1, y1, x2, y2, colour,
			width)
	}
	const grey, faint = `fill="#57606a"`, "#d8dee4"

	fmt.Fprintf(&svg,
		`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12">`+"\n",
		chartWidth, bottom+32)
	svg.WriteString(`<rect width="100%" height="100%" fill="white"/>` + "\n")
	text(12, 22, `font-size="15" font-weight="bold"`, "Time against the peer: further left is faster")
	text(12, 42, grey,
		"Bar: median, blue if within the target and orange if not. Thin line: range. Black tick: target.")
	for power := -doublings; power <= doublings; power++ {
		ratio, label := math.Exp2(float64(power)), fmt.Sprint(1<<max(power, -power))
		if power < 0 {
			label = "1/" + label
		}
		line(xOf(ratio), xOf(ratio), top, bottom, faint, 1)
		text(xOf(ratio), top-6, grey+` text-anchor="middle"`, label+"×")
	}
	for i, r := range rows {
		y := top + i*rowHeight + rowHeight/2
		colour := "#5b9bd5"
		if r.median > r.limit {
			colour = "#ed9a4b"
		}
		text(12, y+4, "", r.label)
		text(axisLeft-12, y+4, grey+` text-anchor="end"`, r.peer)
		line(xOf(1), xOf(r.median), y, y, colour, 12)
		line(xOf(r.lowest), xOf(r.highest), y, y, "#57606a", 1)
		line(xOf(r.limit), xOf(r.limit), y-9, y+9, "black", 2)
		text(chartWidth-12, y+4, `text-anchor="end"`, fmt.Sprintf("%.2f×", r.median))
	}
	text(12, bottom+20, grey, caption)
	svg.WriteString("</svg>\n")
	return svg.Bytes()
}
