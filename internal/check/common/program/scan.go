package program

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Mistake is what is wrong with a program's file.
type Mistake struct {
	Line, Column int // from 1; a column is a character
	Message      string
	Text         string // of the line, with a space for anything unprintable
}

func (m *Mistake) Error() string { return fmt.Sprintf("%d:%d: %s", m.Line, m.Column, m.Message) }

// A token is a word in small letters, or one of the marks ": ; { } !". The end of
// a line is a ";". Commas, "==" and round brackets only set words apart.
type token struct {
	text         string
	line, column int
	afterComma   bool // a comma outside brackets, or a closing bracket, comes before it
}

func (t token) isWord() bool { return t.text != "" && !strings.Contains(":;{}!", t.text) }

func (t token) isName() bool {
	first, _ := utf8.DecodeRuneInString(t.text)
	return unicode.IsLetter(first) || first == '_'
}

func (t token) isNumeric() bool { return t.isWord() && !t.isName() }

// failf ends the reading of the file with a mistake at t. Parse recovers it.
func (t token) failf(format string, args ...any) {
	panic(&Mistake{Line: t.line, Column: t.column, Message: fmt.Sprintf(format, args...)})
}

func inWord(r rune) bool {
	return unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) || strings.ContainsRune("_-+.", r)
}

// splitLines drops the characters that take no room, such as a byte-order mark.
func splitLines(data []byte) (lines [][]rune) {
	const endOfFile = 0x1a // DOS's
	text := strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Cf, r) || r == endOfFile {
			return -1
		}
		return r
	}, string(data))
	for line := range strings.SplitSeq(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n") {
		lines = append(lines, []rune(line))
	}
	return lines
}

// lookalikes are what East Asian keyboards and other habits give for the marks.
var lookalikes = map[rune]rune{'：': ':', '；': ';', '，': ',', '（': '(', '）': ')', '=': ':'}

// scan returns the tokens of lines. The last is a ";".
func scan(lines [][]rune) (tokens []token) {
	for n, line := range lines {
		inBrackets, afterComma, i := false, false, 0
		for ; i < len(line) && line[i] != '#' && string(line[i:min(i+2, len(line))]) != "//"; i++ {
			r, at := line[i], token{line: n + 1, column: i + 1, afterComma: afterComma}
			if mark, ok := lookalikes[r]; ok {
				r = mark
			}
			switch {
			case unicode.IsSpace(r):
			case string(line[i:min(i+2, len(line))]) == "==":
				i++
			case r == ',':
				afterComma = afterComma || !inBrackets
			case r == '(' || r == ')':
				inBrackets, afterComma = r == '(', r == ')'
			case strings.ContainsRune(":;{}!", r):
				at.text = string(r)
			case inWord(r):
				for i+1 < len(line) && inWord(line[i+1]) {
					i++
				}
				if i+2-at.column > MaxWord {
					at.failf("this word is longer than %d characters", MaxWord)
				}
				at.text = strings.ToLower(string(line[at.column-1 : i+1]))
			case r == utf8.RuneError, r == 0:
				at.failf("these bytes cannot be read as text; save the file as UTF-8")
			case !unicode.IsPrint(r):
				at.failf("unexpected %U; a program is a text file", r)
			default:
				at.failf("unexpected %q; %s", r, example)
			}
			if at.text != "" {
				tokens, afterComma = append(tokens, at), false
			}
		}
		tokens = append(tokens, token{text: ";", line: n + 1, column: i + 1})
	}
	return tokens
}

// Printable returns text with a space for each character that a terminal would not show as it is.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}
