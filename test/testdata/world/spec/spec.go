// Package spec has corners of the language that the rewriter must leave meaning the same.
package spec

import (
	"fmt"
	"io"
	"runtime"
	"strings"
	. "sync"
	"unsafe"

	"example.com/old"
)

// Check returns what went wrong.
func Check() error {
	for _, pair := range [][2]string{
		{untyped(), "[1099511627776 true 1099511627777 false true spec.flag]"},
		{commaOK(), "[1 true 2 true 0 false 0 false]"},
		{shadowed(), "default 7"},
		{labels(), "[0 2 done]"},
		{order(), "[7 9] 2 1 map[a:3]"},
		{embedded(), "3 3 3 ab"},
		{generic(), "2 1 3"},
		{constants(), "8 3 0"},
		{recovered(), "boom"},
		{fmt.Sprint(old.Shared()), "true"},
		{generated(), "grammar.y:41"},
	} {
		if pair[0] != pair[1] {
			return fmt.Errorf("a check gives %q, and must give %q", pair[0], pair[1])
		}
	}
	return nil
}

type flag bool

func untyped() string {
	got := make([]any, 6)
	var done WaitGroup
	done.Add(len(got))
	wide := func(i int, v uint64) { got[i] = v; done.Done() }
	named := func(i int, v flag) { got[i] = v; done.Done() }
	n, a, b := 40, 1, 1
	go wide(0, 1<<n)
	go named(1, a == b)
	go wide(2, +(1<<n)+1)
	go named(3, !(a == b) || a < b && true)
	go named(4, (a <= b))
	go func(v any) { got[5] = fmt.Sprintf("%T", v); done.Done() }(flag(a == b) && a == b)
	n, a = 0, 2
	done.Wait()
	return fmt.Sprint(got)
}

func commaOK() string {
	c := make(chan int, 2)
	c <- 1
	c <- 2
	close(c)
	var (
		n   [4]int
		ok  [3]flag
		all any
	)
	n[0], ok[0] = <-c
	select {
	case n[1], ok[1] = <-c:
	}
	_, ok[2] = (<-c)
	n[3], all = <-c
	return fmt.Sprint([]any{n[0], ok[0], n[1], ok[1], n[2], ok[2], n[3], all})
}

func shadowed() (text string) {
	type byte struct{}
	true, false, int := 3, 4, byte{}
	select {
	case <-make(chan byte):
	default:
		text = "default"
	}
	if _ = int; true > 0 && runtime.NumGoroutine() > 0 {
		return fmt.Sprint(text, " ", true+false)
	}
	return ""
}

func labels() string {
	var log []any
	c := make(chan int, 3)
	goto fill
drain:
	for n := range c {
		switch n {
		case 1:
			continue drain
		case 0:
			fallthrough
		default:
			log = append(log, n)
		}
	}
	select {
	case <-c:
		if log != nil {
			goto end
		}
		log = nil
	end:
	}
	return fmt.Sprint(append(log, "done"))
fill:
	c <- len(c)
	if len(c) < cap(c) {
		goto fill
	}
	close(c)
	goto drain
}

type node struct {
	n    int
	next *node
}

var (
	grown = []int{0}
	table = map[string]int{}
)

// order depends, as much code does, on the compiler making calls before it reads variables.
func order() string {
	grown, table = []int{0}, nil
	grown[0] = func() int { grown = append(grown, 9); return 7 }()
	list := &node{next: &node{}}
	list.next.n = func() int { list.next = &node{}; return 2 }()
	ring := &node{n: 1}
	ring.next = ring
	ring.next.next = func() *node { return nil }()
	table["a"] = func() int { table = map[string]int{}; return 3 }()
	return fmt.Sprint(grown, list.next.n, ring.n, table)
}

type sized interface{ Len() int }

type wrapper struct {
	Mutex
	sized
}

func embedded() string {
	w := wrapper{sized: strings.NewReader("abc")}
	value, expression := w.Len, sized.Len
	var text strings.Builder
	write := io.StringWriter(&text).WriteString
	func() {
		defer write("b")
		defer text.WriteString("a")
	}()
	return fmt.Sprint(w.Len(), value(), expression(&w), " ", text.String())
}

func length[T ~chan int | ~[]int | ~map[int]int](x T) int { return len(x) }

func generic() string {
	c := make(chan int, 5)
	c <- 1
	return fmt.Sprint(length([]int{1, 2}), length(c), length(map[int]int{1: 1, 2: 2, 3: 3}))
}

func constants() string {
	var none *struct {
		Mutex
		cells [3]int
	}
	const size, cells = unsafe.Sizeof(none.Mutex), len(none.cells)
	turns := cells
	for range none.cells {
		turns--
	}
	return fmt.Sprint(size, cells, turns)
}

func recovered() (cause string) {
	handler := func() { cause = recover().(string) }
	defer handler()
	panic("boom")
}

func generated() string {
	var mu Mutex
//line grammar.y:40
	mu.Lock()
	_, file, line, _ := runtime.Caller(0)
	return fmt.Sprint(file[strings.LastIndex(file, "/")+1:], ":", line)
}
