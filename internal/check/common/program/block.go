package program

// This file reads a thread's calls. A body becomes calls that its head may skip, and
// a repeat becomes copies.

// block reads calls up to a "}", a label or the end of the file.
func (ps *parser) block(d *threadSyntax) {
	for {
		ps.skipSeparators()
		switch {
		case len(ps.tokens) == 0, ps.at("}"), ps.labelLength() > 0, ps.atDaemon():
			return
		case ps.at(repeatWord):
			ps.repeat(d)
		default:
			ps.call(d)
		}
	}
}

func (ps *parser) call(d *threadSyntax) {
	start := ps.peek(0)
	conditional := ps.accept("if")
	negated := conditional && ps.accept("!", "not")
	s := ps.statement()
	ps.add(d, start, s)
	ps.skipSeparators()
	switch {
	case conditional:
		body := ps.body(d, s.verb, `the call after "if" needs a body in braces, as in "if try-lock a { unlock a }"`)
		s.conditional, s.Skip, s.SkipIfOK = true, len(body), negated && len(body) > 0
	case s.ops[0] == Do && ps.at("{"):
		ps.onceFunction(d, s)
	}
}

// add appends s, which is written at that token.
func (ps *parser) add(d *threadSyntax, at token, s *statement) {
	ps.calls++
	if ps.calls > MaxCalls {
		at.failf("a program has at most %d calls, in all threads together and with each repeat counted",
			MaxCalls)
	}
	d.statements = append(d.statements, s)
}

// body reads calls in braces, and returns them.
func (ps *parser) body(d *threadSyntax, head token, missing string) []*statement {
	ps.skipSeparators()
	open, before := ps.peek(0), len(d.statements)
	if !ps.accept("{") {
		head.failf("%s", missing)
	}
	ps.block(d)
	if !ps.accept("}") {
		open.failf(`this "{" is never closed; add a "}"`)
	}
	return d.statements[before:]
}

func (ps *parser) repeat(d *threadSyntax) {
	const form = `repeat needs a number from 1 and a body in braces, as in "repeat 3 { lock a; unlock a }"`
	head, count := ps.next(), ps.next()
	times, ok := count.unsigned()
	if !ok || times == 0 {
		count.failf(form)
	}
	ps.accept("times")
	body := ps.body(d, head, form)
	for ; times > 1 && len(body) > 0; times-- {
		for _, s := range body {
			again := *s
			ps.add(d, count, &again)
		}
	}
}

func (ps *parser) onceFunction(d *threadSyntax, s *statement) {
	if s.HasWant {
		s.verb.failf(`a "do" with a body takes no "expect"; "done" or "assert" can follow it`)
	}
	body := ps.body(d, s.verb, "")
	// C does not come back from a fatal error, so the function could not return.
	for _, inner := range body {
		if inner.HasWant && inner.Want == Refused {
			inner.verb.failf(`a call in the body of a "do" cannot expect to be refused`)
		}
	}
	last := *s
	s.ops, last.ops, s.Skip = []Op{BeginDo}, []Op{EndDo}, len(body)+1
	ps.add(d, s.verb, &last)
}
