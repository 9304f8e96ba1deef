package text

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
)

// A roster may have one name beyond ASCII, which is too little for letter frequencies. So a guess
// decodes the sample in each encoding, and adds up how unlike names the result is spelt.

// The costs of a character, or of a spelling.
const (
	usual      = 6
	twoBytes   = 14 // a common character of Chinese or Japanese
	unusual    = 12
	misspelt   = 24
	rare       = 32
	impossible = 100
)

// candidate is an encoding that can be guessed.
type candidate struct {
	Encoding
	// handicap is added for each character beyond ASCII, so that Windows-1252 wins a tie.
	handicap int
	// common reports whether the two bytes of a character lie in the standard's first level.
	common func(lead, trail byte) bool
}

var candidates = []candidate{
	{Encoding: western},
	{Encoding: Encoding{Name: "windows-1250", codec: charmap.Windows1250}, handicap: 1},
	{Encoding: Encoding{Name: "macintosh", codec: charmap.Macintosh}, handicap: 1},
	{Encoding: Encoding{Name: "windows-1251", codec: charmap.Windows1251}},
	{Encoding: Encoding{Name: "gbk", codec: simplifiedchinese.GBK}, common: func(lead, trail byte) bool {
		return trail >= 0xa1 && (lead == 0xa1 || lead == 0xa3 || (lead >= 0xb0 && lead <= 0xd7))
	}},
	{Encoding: Encoding{Name: "shift_jis", codec: japanese.ShiftJIS}, common: func(lead, _ byte) bool {
		return lead <= 0x83 || (lead >= 0x88 && lead <= 0x98)
	}},
}

// alphabets has each language's letters beyond ASCII. A word keeps to one.
var alphabets = []string{
	"àâæçéèêëîïôœùûüÿ", "áéíñóúü", "áàâãçéêíóôõú", "àèéìíòóùïüç", "äöüßé", "åäöæøé", "áðéíóúýþæö", "äöõüšž", "çöüâîû",
	"ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ",
	"абвгдеёжзийклмнопрстуфхцчшщъыьэюя", "абвгґдеєжзиіїйклмнопрстуфхцчшщьюя", "абвгдђежзијклљмнњопрстћуфхцчџш",
}

const punctuation = "‘’“”«»–—…\u00a0°´•·€£§®©™"

var (
	wordPattern = regexp.MustCompile(`\pL+`)
	// misspellings match what one encoding's letters become in another.
	misspellings = []*regexp.Regexp{
		regexp.MustCompile(`[^\P{Ll}a-z]\p{Lu}|\p{Ll}[^\P{Lu}A-Z]|[A-Z][^\P{Lu}A-Z][a-z]`),                          // JosŽ
		regexp.MustCompile(`\p{Latin}\p{Cyrillic}|\p{Cyrillic}\p{Latin}`),                                           // Mьller
		regexp.MustCompile(`[a-zA-Z]\p{Han}[a-z]|[a-z]\p{Han}|\p{Han}[a-z]`),                                        // Ren仔
		regexp.MustCompile(`[À-ÿ]{4}`),                                                                              // Àííà
		regexp.MustCompile(`[^\pL\x00-\x7f‘’´“«\x{a0}]\p{Ll}|\p{Ll}[^\pL\x00-\x7f’”»–—…®™\x{a0}]\PL`),               // £ucja, Zo‘
		regexp.MustCompile(`\pL{3}’(?:[a-rt-z]|s\pL)`),                                                              // Garc’a
		regexp.MustCompile(`(?i:[bcfhjklmnpst])ź|ñ[^aeiouáéíóú]|iæ\PL|[aeiou]ø[aeiouáí]|È[aeiou]|[aeiou]è[aeiouk]`), // Kamiñski, Petroviæ
	}
)

func likeliest(sample []byte) Encoding {
	costs := make([]int, len(candidates))
	for i, c := range candidates {
		decoded, _ := c.codec.NewDecoder().Bytes(sample) // bad bytes become U+FFFD
		costs[i] = c.cost(string(decoded) + "\n")
	}
	return candidates[slices.Index(costs, slices.Min(costs))].Encoding
}

func (c candidate) cost(decoded string) (cost int) {
	for _, r := range decoded {
		if r >= utf8.RuneSelf {
			cost += c.handicap + c.characterCost(r)
		}
	}
	for _, pattern := range misspellings {
		cost += misspelt * len(pattern.FindAllStringIndex(decoded, -1))
	}
	if c.common == nil {
		for _, word := range wordPattern.FindAllString(decoded, -1) {
			cost += wordCost(word)
		}
	}
	return cost
}

func (c candidate) characterCost(r rune) int {
	if r == utf8.RuneError || !unicode.IsGraphic(r) {
		return impossible
	}
	if c.common == nil {
		if unicode.IsLetter(r) || strings.ContainsRune(punctuation, r) {
			return usual
		}
		return misspelt
	}
	switch saved, _ := c.codec.NewEncoder().String(string(r)); {
	case len(saved) == 1: // half-width kana
		return unusual
	case len(saved) == 2 && c.common(saved[0], saved[1]):
		return twoBytes
	}
	return rare
}

// wordCost judges a word of an alphabet.
func wordCost(word string) (cost int) {
	var beyondASCII []rune
	capitals := 0
	for _, r := range word {
		if r >= utf8.RuneSelf && r != 'º' && r != 'ª' {
			beyondASCII = append(beyondASCII, unicode.ToLower(r))
		}
		if r >= utf8.RuneSelf && unicode.IsUpper(r) {
			capitals++
		}
	}
	if !slices.ContainsFunc(alphabets, func(alphabet string) bool { return strings.Trim(string(beyondASCII), alphabet) == "" }) {
		cost += misspelt
	}
	if length := utf8.RuneCountInString(word); len(beyondASCII) == length && length <= 2 {
		cost += usual
	}
	return cost + max(0, capitals-1)*usual/2
}
