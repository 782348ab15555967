package patch

import (
	"slices"
	"strings"
)

// A statement is the unit in which the trees are compared: a simple statement, the
// head of a compound one or of a function, a label, or a declaration outside any function.
type statement struct {
	function string
	context  string // the kinds of statement that it is inside
	tokens   []token
	sites    []site // the first is passed whenever it runs
	changed  bool
}

// A site is a place for a probe. The format makes C that fits there of an expression.
type site struct {
	position
	offset int
	format string
}

// key is the same for statements that do the same. The search's macros put line
// numbers into strings, and an assert's layout too.
func (s *statement) key() string {
	words := []string{s.function, s.context}
	for i, t := range s.tokens {
		if i == 0 || s.tokens[i-1].text != `":"` {
			words = append(words, strings.ReplaceAll(t.text, " ", ""))
		}
	}
	return strings.Join(words, " ")
}

// initialized returns the names to which a declaration outside any function gives a value.
func (s *statement) initialized() (names []string) {
	name := ""
	for i := 1; i < len(s.tokens) && s.function == ""; i++ {
		before := s.tokens[i-1].text
		switch s.tokens[i].text {
		case "[", "=":
			if before != "]" {
				name = before
			}
			if s.tokens[i].text == "=" && (i < 2 || s.tokens[i-2].text != ".") &&
				!slices.Contains([]string{"{", ",", ")"}, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// A parser splits C that the compiler has accepted. At the end it sees only "}".
type parser struct {
	tokens     []token
	next       int
	function   string
	statements []*statement
}

func parse(tokens []token) []*statement {
	p := &parser{tokens: tokens}
	for p.next < len(tokens) {
		p.declaration()
	}
	return slices.DeleteFunc(p.statements, func(s *statement) bool { return len(s.tokens) == 0 })
}

func (p *parser) peek(n int) token {
	if p.next+n >= len(p.tokens) {
		return token{text: "}"}
	}
	return p.tokens[p.next+n]
}

func (p *parser) at(texts ...string) bool { return slices.Contains(texts, p.peek(0).text) }

func (p *parser) begin(context string) *statement {
	s := &statement{function: p.function, context: context}
	p.statements = append(p.statements, s)
	return s
}

func (p *parser) take(s *statement) token {
	t := p.peek(0)
	s.tokens, p.next = append(s.tokens, t), p.next+1
	return t
}

// probeNext gives s a site before the next token.
func (p *parser) probeNext(s *statement, format string) {
	s.sites = append(s.sites, site{p.peek(0).position, p.peek(0).offset, format})
}

// declaration reads a function, or any other declaration outside one.
func (p *parser) declaration() {
	p.function = ""
	s, name, last := p.begin(""), "", ""
	for !p.at(";", "}") {
		enum := slices.ContainsFunc(s.tokens, func(t token) bool { return t.text == "enum" })
		switch {
		case p.at("{") && last == ")" && name != "":
			p.function, s.function = name, name
			s.sites = []site{{s.tokens[0].position, p.peek(0).end(), "%s;"}}
			p.statement("", false)
			return
		case p.at("{") && enum: // each constant is a declaration of its own
			for ; !p.at("}"); p.expression(p.begin(""), false, ",") {
				p.next++
			}
			p.next++
		case p.at("="):
			p.expression(s, false, ";")
		case p.at("(", "[", "{"):
			if p.at("(") && last != ")" && !strings.HasPrefix(last, "__") {
				name = last
			}
			p.brackets(s, false)
		default:
			p.take(s)
		}
		last = p.peek(-1).text
	}
	p.next++
}

// statement reads one. If it is alone, it is all the body of another, without braces.
func (p *parser) statement(context string, alone bool) {
	before := "%s;"
	if alone {
		before = "if (%s, 0) {} else "
	}
	s := p.begin(context)
	switch {
	case p.at(";"):
		p.next++
	case p.at("{"):
		for p.next++; !p.at("}"); {
			p.statement(context, false)
		}
		p.next++
	case p.at("if"):
		for more := true; more; {
			p.condition(s)
			p.statement(context+" if", true)
			if !p.at("else") {
				return
			}
			p.next++
			s, more = p.begin(context+" else"), p.at("if")
		}
		p.statement(context+" else", true)
	case p.at("while", "switch"):
		p.condition(s)
		p.statement(context+" "+s.tokens[0].text, true)
	case p.at("do"):
		p.next++
		p.statement(context+" do", true)
		p.condition(p.begin(context))
		p.next++
	case p.at("for"):
		p.probeNext(s, before)
		for p.take(s); !p.at(")", "}"); p.expression(s, true, ";") {
			if p.take(s).text == ";" && !p.at(";", ")") {
				p.probeNext(s, "%s, ")
			}
		}
		p.take(s)
		p.statement(context+" for", true)
	case p.at("case") || p.peek(1).text == ":":
		p.expression(s, false, ":")
		colon := p.take(s)
		s.sites = []site{{colon.position, colon.end(), before}}
		if alone {
			p.statement(context, true)
		}
	default:
		p.probeNext(s, before)
		p.expression(s, !p.at("static", "_Static_assert", "static_assert", "typedef", "enum"), ";")
		p.next++
	}
}

// condition reads a keyword and what follows it in brackets.
func (p *parser) condition(s *statement) {
	p.take(s)
	s.sites = []site{{p.peek(0).position, p.peek(0).end(), "%s, "}}
	p.brackets(s, true)
}

// unevaluated are the words whose arguments must be constant, or do not run.
var unevaluated = []string{
	"sizeof", "typeof", "__typeof__", "__typeof", "_Alignof", "_Alignas", "_Generic", "__attribute__",
	"__builtin_choose_expr", "__builtin_constant_p", "__builtin_offsetof",
}

// expression reads up to end, or to a bracket that it has not opened. If it runs,
// each operand that may be left unevaluated gets a site.
func (p *parser) expression(s *statement, runs bool, end string) {
	for !p.at(end, ")", "]", "}") {
		switch {
		case p.at("(", "[", "{"):
			p.brackets(s, runs && !slices.Contains(unevaluated, p.peek(-1).text))
		case runs && p.at("?") && p.peek(1).text != ":":
			p.probeNext(s, "|| (%s, 0) ")
			p.take(s)
			p.probeNext(s, "%s, ")
		case runs && p.at("&&", "||"):
			p.probeNext(s, map[string]string{"&&": "(%s, 1) && ", "||": "(%s, 0) || "}[p.take(s).text])
		default:
			p.take(s)
		}
	}
}

func (p *parser) brackets(s *statement, runs bool) {
	if p.take(s).text == "(" && p.at("{") && runs {
		p.statement(s.context+" ({", false)
	}
	p.expression(s, runs, "")
	p.take(s)
}
