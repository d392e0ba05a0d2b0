// Package docs_test keeps the documentation true to the code.
package docs_test

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// read returns the text of each file in the module with this extension, by path.
func read(t *testing.T, extension string) map[string]string {
	files := map[string]string{}
	err := filepath.WalkDir("..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != extension {
			return err
		}
		text, err := os.ReadFile(path)
		files[path] = strings.ReplaceAll(string(text), "\r\n", "\n")
		return err
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("%d %s files: %v", len(files), extension, err)
	}
	return files
}

func words(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestGoBlocksAreExcerptsOfCompiledCode(t *testing.T) {
	var code strings.Builder
	for _, text := range read(t, ".go") {
		code.WriteString(words(text) + "\n")
	}
	for page, text := range read(t, ".md") {
		for _, block := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(text, -1) {
			if !strings.Contains(code.String(), words(block[1])) {
				t.Errorf("%s has code that no Go file has:\n%s", page, block[1])
			}
		}
	}
}

func TestLinkedHeadingsExist(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^)#:]*)#([^)]+)\)`)
	heading, punctuation := regexp.MustCompile(`(?m)^#+ (.*)$`), regexp.MustCompile(`[^\pL\pN_ -]`)
	pages, anchors := read(t, ".md"), map[string]bool{}
	for page, text := range pages {
		for _, m := range heading.FindAllStringSubmatch(text, -1) {
			anchors[page+"#"+strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(m[1]), ""), " ", "-")] = true
		}
	}
	for page, text := range pages {
		for _, m := range link.FindAllStringSubmatch(text, -1) {
			target := filepath.Join(filepath.Dir(page), cmp.Or(m[1], filepath.Base(page)))
			if !anchors[target+"#"+m[2]] {
				t.Errorf("%s links to #%s, which is no heading of %s", page, m[2], target)
			}
		}
	}
}

func TestLinksAndPathsExist(t *testing.T) {
	link, path := regexp.MustCompile(`\]\(([^)#:]+)[)#]`), regexp.MustCompile("`((?:rn|internal|precond|benchmarks|examples|cmd|docs)/[\\w/.]+)`")
	for page, text := range read(t, ".md") {
		for from, pattern := range map[string]*regexp.Regexp{filepath.Dir(page): link, "..": path} {
			for _, m := range pattern.FindAllStringSubmatch(text, -1) {
				if _, err := os.Stat(filepath.Join(from, m[1])); err != nil {
					t.Errorf("%s: %v", page, err)
				}
			}
		}
		if empty := regexp.MustCompile(`<!-- begin (\S+) -->\s*<!-- end`).FindStringSubmatch(text); empty != nil {
			t.Errorf("%s has no figures for %s", page, empty[1])
		}
	}
}
