package program

import (
	"fmt"
	"slices"
	"strings"
)

// File returns p as a file that Parse reads. The two have the same schedules.
func (p *Program) File() string {
	var text strings.Builder
	set := func(when bool, name string, values ...any) {
		if when {
			fmt.Fprintf(&text, "%s: %s", name, fmt.Sprintln(values...))
		}
	}
	calls := p.Calls()
	set(p.Spin, "spin", "yes")
	set(p.GIL, gilSetting, "yes")
	set(p.natives() != nil, nativeSetting, p.natives()...)
	set(p.Attached && !p.GIL && !slices.ContainsFunc(calls, Call.needsThreadState), "attached", "yes")
	set(p.Interrupts > 0, "interrupts", p.Interrupts)
	set(p.Patience > 0, "patience", p.Patience)
	set(p.Only != 0 && !slices.ContainsFunc(calls, Call.onlyInC), "only", p.Only)
	set(p.NoPromises, "promises", "no")

	var decls []Decl
	for _, o := range p.Objects() {
		decls = append(decls, p.DeclOf(o))
	}
	slices.SortFunc(decls, func(a, b Decl) int { return strings.Compare(a.Name, b.Name) })
	inBucket := map[uintptr][]any{}
	for _, decl := range decls {
		inBucket[decl.Bucket] = append(inBucket[decl.Bucket], decl.Name)
	}
	for _, decl := range decls {
		sharing := inBucket[decl.Bucket]
		isWord := slices.ContainsFunc(calls, func(c Call) bool {
			return c.On == decl.Object && forms[c.Op].on.IsWord()
		})
		set(len(sharing) > 1 && sharing[0] == decl.Name, "bucket", sharing...)
		set(isWord && decl.Object.Kind() != KindWord32, "size", decl.Name, 8*decl.Object.Size())
		set(decl.Initial != 0, "start", decl.Name, FormatWord(decl.Initial))
	}
	for t, calls := range p.Threads {
		label, line := fmt.Sprint("t", t+1), joinCalls(calls, p.writeCall, "not ")
		if p.Labels != nil && p.Labels[t] != label {
			label, line = p.Labels[t], fmt.Sprintf("%s  # T%d", line, t+1) // as a trace calls it
		}
		if p.IsDaemon(t) {
			text.WriteString(daemonWord + " ")
		}
		set(true, label, line)
	}
	return text.String()
}

func (p *Program) writeCall(c *Call) string {
	words := []string{c.Op.verb()}
	if c.Op == Begin2 && isSecondMutex(token{text: p.NameOf(c.With)}) {
		words[0] = Begin.verb()
	}
	words = append(words, p.operands(c)...)
	switch c.Op {
	case Store, Park, Equals:
		words = append(words, FormatWord(uint64(c.Value)))
	case Add, Increment:
		words = append(words, fmt.Sprint(c.Value))
	case Do, BeginDo:
		words = append(words, onceWords[c.Value])
	}
	switch {
	case !c.Op.Timed(), c.Op == Park && c.Timeout < 0:
	case c.Timeout < 0:
		words = append(words, foreverWord)
	default:
		words = append(words, strings.ReplaceAll(c.Timeout.String(), "µ", "u"))
	}
	words = c.appendFlags(words)
	if c.canGiveUp() && !c.GivesUp {
		words = append(words, mustWakeWord)
	}
	if c.Op == Load && c.HasWant && c.Want >= 0 {
		return fmt.Sprintf("%s %s == %d", assertWord, words[1], c.Want)
	}
	if c.HasWant {
		want := c.Describe(c.Want)
		if _, ok := resultWords[want]; !ok {
			want = fmt.Sprint(c.Want)
		}
		words = append(words, expectWord, want)
	}
	return strings.Join(words, " ")
}

// FormatWord returns n in decimal if it fits a byte, and else in hexadecimal.
func FormatWord(n uint64) string {
	if n > 255 {
		return fmt.Sprintf("%#x", n)
	}
	return fmt.Sprint(n)
}
