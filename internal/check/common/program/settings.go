package program

import (
	"maps"
	"slices"
)

// Limits on the settings. Each interrupt multiplies the schedules.
const (
	maxInterrupts = 4
	maxPatience   = 100
)

var settingNames = []string{
	"version", "spin", "attached", "interrupts", "patience", "only", "promises", "bucket", "size", "start",
	gilSetting, nativeSetting,
}

// A thread may have either of these as its label: see isSetting.
const gilSetting, nativeSetting = "gil", "native"

var yesOrNo = map[string]bool{"yes": true, "true": true, "on": true, "no": false, "false": false, "off": false}

func (ps *parser) applySettings(p *Program, names uses) error {
	given := map[string]token{}
	// A word's size says which start fits it, wherever the two are written.
	slices.SortStableFunc(ps.settings, func(a, b setting) int {
		return slices.Index(settingNames, a.name.text) - slices.Index(settingNames, b.name.text)
	})
	for i := range ps.settings {
		s := &ps.settings[i]
		subject := s.name.text
		if len(s.values) > 1 || len(s.values) == 1 && subject == nativeSetting {
			subject += " " + s.values[0].text
		}
		if earlier, ok := given[subject]; ok {
			return s.name.errorf("line %d sets this too; remove one", earlier.line)
		}
		given[subject] = s.name
		if err := s.apply(p, names); err != nil {
			return err
		}
	}
	return nil
}

func (s *setting) apply(p *Program, names uses) (err error) {
	switch s.name.text {
	case "version":
		_, err = oneOf(s, "1, the only version of the syntax that this build reads", map[string]int{"1": 1})
	case "spin":
		p.Spin, err = oneOf(s, "yes or no", yesOrNo)
	case "attached":
		p.Attached, err = oneOf(s, "yes or no", yesOrNo)
	case gilSetting:
		p.GIL, err = oneOf(s, "yes or no", yesOrNo)
	case nativeSetting:
		return s.markNative(names)
	case "promises":
		p.NoPromises, err = oneOf(s, "yes or no", yesOrNo)
		p.NoPromises = !p.NoPromises
	case "only":
		p.Only, err = oneOf(s, "c or twin", map[string]Sides{"c": C, "twin": Twin})
	case "interrupts":
		p.Interrupts, err = s.count(maxInterrupts)
	case "patience":
		p.Patience, err = s.count(maxPatience)
	case "bucket":
		return s.share(names)
	case "size":
		return s.size(names)
	case "start":
		return s.start(names)
	}
	return err
}

// wrong points at the value that is one too many, or else at the last word.
func (s *setting) wrong(count int, takes string) error {
	at := s.name
	if len(s.values) > 0 {
		at = s.values[min(count, len(s.values)-1)]
	}
	return at.errorf("the setting %q takes %s", s.name.text, takes)
}

func oneOf[T any](s *setting, takes string, choices map[string]T) (choice T, err error) {
	if len(s.values) == 1 {
		if choice, ok := choices[s.values[0].text]; ok {
			return choice, nil
		}
	}
	return choice, s.wrong(1, takes)
}

func (s *setting) count(limit uint64) (int, error) {
	if len(s.values) != 1 {
		return 0, s.wrong(1, "one number")
	}
	n, err := number(s.values[0], limit)
	return int(n), err
}

func (names uses) find(name token) (*use, error) {
	u := names[name.text]
	if u != nil {
		return u, nil
	}
	return nil, name.errorf("no call uses %q%s", name.text, suggest(name.text, slices.Sorted(maps.Keys(names))))
}

func (s *setting) share(names uses) error {
	if len(s.values) < 2 {
		return s.wrong(2, `the locks that share a bucket, as in "bucket: a b"`)
	}
	for _, name := range s.values {
		u, err := names.find(name)
		if err != nil {
			return err
		}
		if u.shares != nil {
			return name.errorf("line %d puts %s in a bucket already; list all that share one together", u.shares.line,
				name.text)
		}
		u.shares = &s.name
	}
	return nil
}

func (s *setting) markNative(names uses) error {
	if len(s.values) == 0 {
		return s.wrong(1, `the system's locks, as in "native: a b"`)
	}
	for _, name := range s.values {
		u, err := names.find(name)
		if err != nil {
			return err
		}
		u.native = true
	}
	return nil
}

var wordKinds = map[string]Kind{"8": KindWord8, "16": KindWord16, "32": KindWord32, "64": KindWord64}

func (s *setting) size(names uses) error {
	if len(s.values) != 2 || wordKinds[s.values[1].text] == KindNone {
		return s.wrong(2, `a word and its bits, 8, 16, 32 or 64, as in "size: w 8"`)
	}
	u, err := names.find(s.values[0])
	if err != nil {
		return err
	}
	if !u.kinds[0].IsWord() {
		return s.values[0].errorf("%s is %s, and only a word to park on has a size to set", s.values[0].text,
			kinds[u.kinds[0]].noun)
	}
	u.kinds = []Kind{wordKinds[s.values[1].text]}
	return nil
}

func (s *setting) start(names uses) error {
	if len(s.values) != 2 {
		return s.wrong(2, `a word or a seqlock and its first value, as in "start: w 1"`)
	}
	u, err := names.find(s.values[0])
	if err != nil {
		return err
	}
	kind := u.kinds[0]
	if !kind.IsWord() && kind != KindSeq {
		return s.values[0].errorf(`%s is %s, which starts free; the first thread can take it before a "spawn"`,
			s.values[0].text, kinds[kind].noun)
	}
	u.decl.Initial, err = number(s.values[1], 1<<(8*kinds[kind].size)-1)
	if err == nil && kind == KindSeq && u.decl.Initial&1 != 0 {
		return s.values[1].errorf("a seqlock starts at an even number")
	}
	return err
}
