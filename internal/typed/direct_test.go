package typed

import (
	"math/big"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"
)

type shouted string

func (s *shouted) MarshalText() ([]byte, error) { return []byte(strings.ToUpper(string(*s))), nil }
func (s *shouted) UnmarshalText(b []byte) error { *s = shouted(b) + "!"; return nil }

type promoted struct {
	E int8 `json:"e,omitempty" default:"3"`
}

type sample struct {
	promoted
	S string         `json:"s" default:"a \"b\""`
	B bool           `json:"b,omitempty"`
	U uint16         `json:"u,omitempty"`
	F float32        `json:"f,omitempty"`
	D float64        `json:"d"`
	P *int           `json:"p"`
	L []string       `json:"l"`
	K []*sample      `json:"k,omitempty"`
	M map[string]int `json:"m,omitempty"`
	T []shouted      `json:"t,omitempty"`
	W *time.Time     `json:"w,omitempty"`
	G *big.Int       `json:"g,omitempty"`
	Q *struct {
		N int `json:"n,string"`
	} `json:"q,omitempty"`
}

// agreer returns a check that what the direct codec does take, encoding/json takes alike.
func agreer(t testing.TB) func(t *testing.T, text string) (read, written bool) {
	in, err := newModel(reflect.TypeFor[sample](), input)
	if err != nil {
		t.Fatal(err)
	}
	out, _ := newModel(reflect.TypeFor[sample](), output)
	return func(t *testing.T, text string) (read, written bool) {
		var got, want sample
		err := in.decodeAny([]byte(text), &want)
		if read = readDirect([]byte(text), in.root, reflect.ValueOf(&got).Elem(), 0); read && (err != nil || !reflect.DeepEqual(got, want)) {
			t.Fatalf("%q is read as %+v, and should be %+v, %v", text, got, want, err)
		}
		if len(want.L) > 1 { // no decoding gives such bytes
			want.L[0] = text
		}
		direct := writeDirect([]byte{}, out.root, reflect.ValueOf(want), 0)
		if expected, err := marshal(&want); direct != nil && string(direct) != string(expected) {
			t.Fatalf("%+v is written as %s, and should be %s, %v", want, direct, expected, err)
		}
		return read, direct != nil
	}
}

func randomSample(r *rand.Rand, depth int) string {
	pick := func(choices string) string { all := strings.Split(choices, "|"); return all[r.IntN(len(all))] }
	text := func() (s string) {
		for range r.IntN(5) {
			s += pick(`a|plain text of some length|é日本語|\n|\"|\\|\/|\u00e9|\u0001|\ud83d\ude00|<&>|` + "\x7f")
			if r.IntN(20) == 0 {
				s += pick(`\ud83d|\ude00\ud83d|\ud83d\n|\x|\u12|\u+123|\u2028|\ufffd|"|` + "\x01|\xff|\xe6\x97")
			}
		}
		return `"` + s + `"`
	}
	number := func() string {
		return pick("0|1|7|42|-5|127|128|65535|0.5|-0|-0.0|1.0|1e2|0.000001|01|1.|-|123456789012345678901")
	}
	var members []string
	for range r.IntN(4) {
		member := pick(`"s":` + text() + `|"s" : ` + text() + `|"b":true|"b":false|"e":` + number() + `|"u":` + number() + `|"f":` + number() + `|"d":` + number() +
			`|"p":` + number() + `|"p":null|"l":[]|"l":[` + text() + `, ` + text() + `]`)
		if r.IntN(10) == 0 {
			member = pick(`"S":"x"|"s":null|"s":1|"b":tru|"l":["a",]|"l":[,]|"l":null|"m":{"a":1}|"t":["a"]|"w":"2020-01-02T03:04:05Z"|"g":5|"q":{"n":"1"}|"q":{"n":1}|"x":1||"s""a"`)
		} else if depth > 0 && r.IntN(5) == 0 {
			member = `"k":[null,` + randomSample(r, depth-1) + `]`
		}
		members = append(members, member)
	}
	return "{" + strings.Join(members, ",") + pick("}|}|}|}|}|}|} \n|}}|}\x00|")
}

func TestTheDirectCodecAgreesWithEncodingJSON(t *testing.T) {
	r, agree, counts := rand.New(rand.NewPCG(1, 2)), agreer(t), map[[2]bool]int{}
	for range 20_000 {
		read, written := agree(t, randomSample(r, 2))
		counts[[2]bool{read, written}]++
	}
	if counts[[2]bool{true, true}] < 5000 || counts[[2]bool{false, false}] < 100 {
		t.Errorf("it has read and written these: %v", counts)
	}
	if read, written := agree(t, strings.Repeat(`{"k":[`, 200)+strings.Repeat(`]}`, 200)); read || written {
		t.Error("its depth has no limit")
	}
}

func FuzzDirect(f *testing.F) {
	r, agree := rand.New(rand.NewPCG(3, 4)), agreer(f)
	for range 20 {
		f.Add(randomSample(r, 1))
	}
	f.Fuzz(func(t *testing.T, text string) { agree(t, text) })
}
