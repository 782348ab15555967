package program

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// A Mistake is what is wrong with a program's file.
type Mistake struct {
	Line, Column int // from 1; a column is a character
	Message      string
	Text         string // of the line, with a space for anything unprintable
}

func (m *Mistake) Error() string { return fmt.Sprintf("%d:%d: %s", m.Line, m.Column, m.Message) }

// decode returns a file's text. It is UTF-16 or UTF-32 if a byte-order mark or the
// place of its zero bytes says so, and else UTF-8, with Latin-1 for stray bytes.
func decode(data []byte) []rune {
	var text []rune
	switch width, order := unitOf(data); width {
	case 4:
		for ; len(data) >= 4; data = data[4:] {
			text = append(text, rune(min(order.Uint32(data), unicode.MaxRune)))
		}
	case 2:
		var units []uint16
		for ; len(data) >= 2; data = data[2:] {
			units = append(units, order.Uint16(data))
		}
		text = utf16.Decode(units)
	}
	for len(data) > 0 {
		r, n := utf8.DecodeRune(data)
		if n == 1 {
			r = rune(data[0])
		}
		text, data = append(text, r), data[n:]
	}
	return text
}

func unitOf(data []byte) (width int, order binary.ByteOrder) {
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")):
		return 4, binary.LittleEndian
	case bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return 4, binary.BigEndian
	case bytes.HasPrefix(data, []byte("\xff\xfe")), len(data) > 1 && data[0] != 0 && data[1] == 0:
		return 2, binary.LittleEndian
	case bytes.HasPrefix(data, []byte("\xfe\xff")), len(data) > 1 && data[0] == 0 && data[1] != 0:
		return 2, binary.BigEndian
	}
	return 1, nil
}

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

func (t token) errorf(format string, args ...any) error {
	return &Mistake{Line: t.line, Column: t.column, Message: fmt.Sprintf(format, args...)}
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
	}, string(decode(data)))
	for line := range strings.SplitSeq(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n") {
		lines = append(lines, []rune(line))
	}
	return lines
}

// lookalikes are what East Asian keyboards and other habits give for the marks.
var lookalikes = map[rune]rune{'：': ':', '；': ';', '，': ',', '（': '(', '）': ')', '=': ':'}

// scan returns the tokens of lines. The last is a ";".
func scan(lines [][]rune) (tokens []token, err error) {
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
					return nil, at.errorf("this word is longer than %d characters", MaxWord)
				}
				at.text = strings.ToLower(string(line[at.column-1 : i+1]))
			case !unicode.IsPrint(r):
				return nil, at.errorf("unexpected %U; a program is a text file", r)
			default:
				return nil, at.errorf("unexpected %q; %s", r, example)
			}
			if at.text != "" {
				tokens, afterComma = append(tokens, at), false
			}
		}
		tokens = append(tokens, token{text: ";", line: n + 1, column: i + 1})
	}
	return tokens, nil
}

func printable(line []rune) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, string(line))
}
