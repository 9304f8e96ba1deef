package text_test

import (
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/hallpass-sso/hallpass/internal/platform/text"
	"github.com/hallpass-sso/hallpass/internal/testing/must"
)

func save(t *testing.T, label, content string) string {
	t.Helper()
	codec, err := htmlindex.Get(label)
	must.OK(t, err)
	saved, err := codec.NewEncoder().String(content)
	must.OK(t, err)
	return saved
}

func TestOneNameIsEnoughToGuessAnEncoding(t *testing.T) {
	t.Parallel()
	for label, names := range map[string]string{
		"windows-1252": "Zoë,Muñoz|José,García|Renée,Lefèvre|Søren,Kjærgaard|Åsa,Öberg|João,Conceição|Jürgen,Weiß|Seán,Ó Súilleabháin|Þóra,Guðmundsdóttir|" +
			"Liam,O’Brien|De’andre,D’angelo|St Mary’s|Math – Period 2|“Benny”|Niccolò,Cantù|Anaïs,Benoît|MARÍA,PEÑA|Tõnu,Šmit|Çelik|1º Año|Éloïse|Ka‘iulani|Hämäläinen|Room\u00a012",
		"macintosh":    "Zoë,Muñoz|José,García|Renée,Lefèvre|Jürgen,Müller|François,Côté|Søren,Åberg",
		"windows-1250": "Łucja,Dvořák|Jiří,Černý|Michał,Woźniak|Piotr,Kamiński|Ivan,Petrović|Ana,Kovačević|Ştefan,Ţăranu|Małgorzata,Żółć",
		"windows-1251": "Анна,Иванова|Пётр,Смирнов|Олексій,Шевченко|Иван,Петров|СЕРГЕЙ,ОРЛОВ|Мария,Ким",
		"gbk":          "娜,李|小明,王|秀英,张|子涵,刘|婷婷,陈|建国,赵",
		"shift_jis":    "一郎,鈴木|さくら,佐藤|ハルト,高橋|翔太,渡辺|結衣,田中",
	} {
		rows := strings.Split(names, "|")
		for _, name := range append(rows, strings.Join(rows, "\n")) {
			content := "id,given,family\ns1," + name + "\n"
			saved := save(t, label, content)
			e, err := text.Detect(strings.NewReader(saved), text.Encoding{})
			must.OK(t, err)
			got, err := io.ReadAll(e.Decode(strings.NewReader(saved)))
			must.OK(t, err)
			if string(got) != content || !e.Guessed {
				t.Errorf("%q in %s was read as %q in %s (guessed: %t)", content, label, got, e.Name, e.Guessed)
			}
		}
	}
}

func TestANamedEncodingIsNoGuess(t *testing.T) {
	t.Parallel()
	greek, err := text.Named(" Greek ")
	must.OK(t, err)
	declaring := func(label string) string { return `<?xml version="1.0" encoding="` + label + `"?>` }
	for name, c := range map[string]struct {
		saved   string
		given   text.Encoding
		want    string
		guessed bool
	}{
		"given":                      {"Zo\xeb", greek, "iso-8859-7", false},
		"given, for UTF-8":           {"Zoë", greek, "utf-8", false},
		"declared":                   {declaring("ISO-8859-2") + "Zo\xeb", text.Encoding{}, "iso-8859-2", false},
		"declared, and overruled":    {declaring("ISO-8859-2") + "Zo\xeb", greek, "iso-8859-7", false},
		"declared, but saved again":  {declaring("ISO-8859-2") + "Zoë", text.Encoding{}, "utf-8", false},
		"wrongly declared as UTF-8":  {declaring("UTF-8") + "Zo\xeb", text.Encoding{}, "windows-1252", true},
		"one long line of UTF-8":     {"a" + strings.Repeat("語", 50_000), text.Encoding{}, "utf-8", false},
		"GBK that is UTF-8 in parts": {save(t, "gbk", "id\n"+strings.Repeat("小明,王\n", 9)+"毛\n"), text.Encoding{}, "gbk", true},
	} {
		e, err := text.Detect(strings.NewReader(c.saved), c.given)
		must.OK(t, err)
		must.Equal(t, name, []any{e.Name, e.Guessed}, []any{c.want, c.guessed})
	}
}

func TestAWrongEncodingIsRefused(t *testing.T) {
	t.Parallel()
	for _, label := range []string{"klingon", "iso-2022-kr"} {
		_, err := text.Named(label)
		must.Say(t, err, label, "is not known")
	}
	utf8, err := text.Named("utf8")
	must.OK(t, err)
	_, err = text.Detect(strings.NewReader("a\rb\r\nZo\xeb"), utf8)
	must.Say(t, err, "line 3", "not UTF-8")
}
