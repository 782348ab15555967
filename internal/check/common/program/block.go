package program

import "slices"

// This file reads a thread's calls. A body becomes calls that its head may skip, and
// a repeat becomes copies.

// block reads calls up to a "}", a label or the end of the file.
func (ps *parser) block(d *threadSyntax) (err error) {
	for err == nil {
		ps.skipSeparators()
		switch {
		case len(ps.tokens) == 0, ps.peek(0).text == "}", ps.labelLength() > 0, ps.atDaemon():
			return nil
		case ps.peek(0).text == repeatWord:
			err = ps.repeat(d)
		default:
			err = ps.call(d)
		}
	}
	return err
}

func (ps *parser) call(d *threadSyntax) error {
	start := ps.peek(0)
	conditional := ps.accept("if")
	negated := conditional && ps.accept("!", "not")
	s, err := ps.statement()
	if err != nil {
		return err
	}
	if err := ps.add(d, start, *s); err != nil {
		return err
	}
	s = d.statements[len(d.statements)-1]
	ps.skipSeparators()
	switch {
	case conditional:
		body, err := ps.body(d, s.verb,
			`the call after "if" needs a body in braces, as in "if try-lock a { unlock a }"`)
		s.conditional, s.Skip, s.SkipIfOK = true, len(body), negated && len(body) > 0
		return err
	case s.ops[0] == Do && ps.peek(0).text == "{":
		return ps.onceFunction(d, s)
	}
	return nil
}

// add appends a copy of s, which is written at that token.
func (ps *parser) add(d *threadSyntax, at token, s statement) error {
	ps.calls++
	if ps.calls > MaxCalls {
		return at.errorf("a program has at most %d calls, in all threads together and with each repeat counted",
			MaxCalls)
	}
	d.statements = append(d.statements, &s)
	return nil
}

// body reads calls in braces, and returns them.
func (ps *parser) body(d *threadSyntax, head token, missing string) ([]*statement, error) {
	ps.skipSeparators()
	open, before := ps.peek(0), len(d.statements)
	if !ps.accept("{") {
		return nil, head.errorf("%s", missing)
	}
	if err := ps.block(d); err != nil {
		return nil, err
	}
	if !ps.accept("}") {
		return nil, open.errorf(`this "{" is never closed; add a "}"`)
	}
	return d.statements[before:], nil
}

func (ps *parser) repeat(d *threadSyntax) error {
	const form = `repeat needs a number from 1 and a body in braces, as in "repeat 3 { lock a; unlock a }"`
	head, count := ps.next(), ps.next()
	times, err := number(count, 1<<64-1)
	if err != nil || times == 0 {
		return count.errorf(form)
	}
	ps.accept("times")
	body, err := ps.body(d, head, form)
	for ; err == nil && times > 1 && len(body) > 0; times-- {
		for i := 0; err == nil && i < len(body); i++ {
			err = ps.add(d, count, *body[i])
		}
	}
	return err
}

func (ps *parser) onceFunction(d *threadSyntax, s *statement) error {
	if s.HasWant {
		return s.verb.errorf(`a "do" with a body takes no "expect"; "done" or "assert" can follow it`)
	}
	body, err := ps.body(d, s.verb, "")
	if err != nil {
		return err
	}
	// C does not come back from a fatal error, so the function could not return.
	i := slices.IndexFunc(body, func(s *statement) bool { return s.HasWant && s.Want == Refused })
	if i >= 0 {
		return body[i].verb.errorf(`a call in the body of a "do" cannot expect to be refused`)
	}
	last := *s
	s.ops, last.ops, s.Skip = []Op{BeginDo}, []Op{EndDo}, len(body)+1
	return ps.add(d, s.verb, last)
}
