package program

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Limits on a program's file, beside those on any Program.
const (
	MaxFileSize = 64 << 10
	MaxCalls    = 64 // in all threads together, so that a schedule cannot outgrow its record
	MaxWord     = 40 // characters
)

// FileName is the Name of every program that Parse returns.
const FileName = "file"

// FromFile reports whether p came from Parse.
func (p *Program) FromFile() bool { return p.Name == FileName }

const example = `a thread is written like "t1: lock a; unlock a"`

// Parse reads a program's file, in UTF-8. The error is a *Mistake unless data is too long.
func Parse(data []byte) (p *Program, err error) {
	if len(data) > MaxFileSize {
		return nil, fmt.Errorf("a program's file has at most %d KiB", MaxFileSize>>10)
	}
	lines := splitLines(data)
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case *Mistake:
			thrown.Text = Printable(string(lines[thrown.Line-1]))
			err = thrown
		default:
			panic(thrown)
		}
	}()
	return parse(scan(lines)), nil
}

// A parser reads what is written. What that means is settled afterwards, since a
// lock's kind may show only in a later line.
type parser struct {
	all      []token
	tokens   []token // those that are left
	threads  []*threadSyntax
	settings []setting
	calls    int

	statements []*statement // of all threads, once those are in order
}

// A threadSyntax is a thread as it is written.
type threadSyntax struct {
	label      token
	daemon     bool
	statements []*statement
}

// A setting is a line such as "interrupts: 2".
type setting struct {
	name   token
	values []token
}

func parse(tokens []token) *Program {
	ps := &parser{all: slices.Clone(tokens), tokens: tokens}
	for ps.skipSeparators(); len(ps.tokens) > 0; ps.skipSeparators() {
		ps.item()
	}
	if len(ps.threads) == 0 {
		token{line: 1, column: 1}.failf("there is no thread; %s", example)
	}
	// "t2" above "t1" is still the second thread.
	if !slices.ContainsFunc(ps.threads, func(d *threadSyntax) bool { return d.number() < 0 }) {
		slices.SortStableFunc(ps.threads, func(a, b *threadSyntax) int { return cmp.Compare(a.number(), b.number()) })
	}
	for _, d := range ps.threads {
		ps.statements = append(ps.statements, d.statements...)
	}
	return ps.resolve()
}

// number returns N if the label is tN, and else -1.
func (d *threadSyntax) number() int {
	digits, ok := strings.CutPrefix(d.label.text, "t")
	n, err := strconv.Atoi(digits)
	if ok && err == nil {
		return n
	}
	return -1
}

// peek returns the token that is n ahead, or the zero token past the end.
func (ps *parser) peek(n int) token {
	if n < len(ps.tokens) {
		return ps.tokens[n]
	}
	return token{}
}

func (ps *parser) next() token {
	t := ps.tokens[0]
	ps.tokens = ps.tokens[1:]
	return t
}

// at reports whether the next token is one of texts.
func (ps *parser) at(texts ...string) bool { return slices.Contains(texts, ps.peek(0).text) }

// accept takes the next token if it is one of texts.
func (ps *parser) accept(texts ...string) bool {
	found := ps.at(texts...)
	if found {
		ps.next()
	}
	return found
}

func (ps *parser) skipSeparators() {
	for ps.at(";") {
		ps.next()
	}
}

// labelLength returns how many tokens make the label that comes next, as in "t1:"
// or "thread 1:", or 0 if none does.
func (ps *parser) labelLength() int {
	switch {
	case ps.peek(0).isWord() && ps.peek(1).text == ":":
		return 2
	case ps.at("thread") && ps.peek(1).isWord() && ps.peek(2).text == ":":
		return 3
	}
	return 0
}

// atArgument reports whether the next token is a word that starts no other line.
func (ps *parser) atArgument() bool { return ps.peek(0).isWord() && ps.labelLength() == 0 }

// atDaemon reports whether "daemon" and a thread's label come next.
func (ps *parser) atDaemon() bool {
	return ps.at(daemonWord) && ps.labelLength() == 0 && (&parser{tokens: ps.tokens[1:]}).labelLength() > 0
}

// isSetting reports whether the label that has just been read is a setting's. "gil" and "native"
// are a thread's if a call follows. Yet "native: once" is a setting if a lock has that name.
func (ps *parser) isSetting(label token) bool {
	rest := *ps
	rest.skipSeparators()
	first := rest.peek(0)
	mayBeThread := label.text == gilSetting || label.text == nativeSetting && !ps.namesLock(first)
	isThread := mayBeThread && rest.atArgument() && startsCall(first)
	return slices.Contains(settingNames, label.text) && !isThread
}

// namesLock reports whether word is the lock of a call on another line.
func (ps *parser) namesLock(word token) bool {
	for i, other := range ps.all[1:] {
		ops := opsOf[key(ps.all[i].text)]
		if other.text == word.text && other.line != word.line && ops != nil && forms[ops[0]].on != KindNone {
			return true
		}
	}
	return false
}

// item reads a setting or a thread.
func (ps *parser) item() {
	daemon := ps.atDaemon()
	if daemon {
		ps.next()
	}
	n, label := ps.labelLength(), ps.peek(0)
	if n == 0 {
		if slices.Contains(settingNames, label.text) {
			label.failf("a setting needs a colon%s", didYouMean(label.text+":"))
		}
		label.failf("%q is in no thread; %s", label.text, example)
	}
	label.text, ps.tokens = ps.tokens[n-2].text, ps.tokens[n:]
	if unicode.IsDigit(rune(label.text[0])) {
		label.text = "t" + label.text
	}
	if ps.isSetting(label) && !daemon {
		s := setting{name: label}
		for ps.atArgument() {
			s.values = append(s.values, ps.next())
		}
		ps.settings = append(ps.settings, s)
		return
	}
	hint := suggest(label.text, settingNames)
	if hint != "" && ps.atArgument() && !startsCall(ps.peek(0)) {
		label.failf("unknown setting %q%s", label.text, hint)
	}
	next := ps.peek(0)
	switch {
	case next.isNumeric():
		label.failf(`%s would be a thread; a variable is set with "store %[1]s %s"`, label.text, next.text)
	case label.text == daemonWord && ps.atArgument() && !startsCall(next) && suggestVerb(next.text) == "":
		label.failf(`a daemon is marked where it starts, as in "daemon %s: lock a"`, next.text)
	}
	ps.thread(label, daemon)
}

func (ps *parser) thread(label token, daemon bool) {
	for _, other := range ps.threads {
		if other.label.text == label.text {
			label.failf(
				"line %d has a thread %s too; rename this one, or drop its label to go on with the thread above it",
				other.label.line, label.text)
		}
	}
	if len(ps.threads) == MaxThreads {
		label.failf("a program has at most %d threads", MaxThreads)
	}
	d := &threadSyntax{label: label, daemon: daemon}
	ps.threads = append(ps.threads, d)
	ps.block(d)
	switch {
	case ps.at("}"):
		ps.peek(0).failf(`this "}" closes no "if", "repeat" or "do"; remove it`)
	case len(d.statements) == 0:
		label.failf("%s has no calls; %s", label.text, example)
	}
}
